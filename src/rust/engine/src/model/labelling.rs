//! Random labelling: the cells stay where they are, and their types are shuffled. Numeric marks,
//! if there are any, are shuffled instead, within each type.

use rand::seq::SliceRandom;

use super::interface::{Model, Sampler, Scene};
use crate::geometry::by_type;
use crate::runtime::Stream;
use crate::Result;

pub struct RandomLabelling;

impl<const D: usize> Model<D> for RandomLabelling {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let cells = scene.cells;
        if !cells.marks.is_empty() {
            let mut places = by_type((0..cells.marks.len()).collect(), &cells.types, 256);
            places.iter_mut().for_each(|own| own.retain(|&cell| cells.marks[cell].is_finite()));
            return scene.sampler(cells.points.len() as f64, move |stream: &mut Stream| {
                let mut drawn = cells.clone();
                for own in &places {
                    let mut marks = Vec::from_iter(own.iter().map(|&cell| cells.marks[cell]));
                    marks.shuffle(stream);
                    own.iter().zip(marks).for_each(|(&cell, mark)| drawn.marks[cell] = mark);
                }
                Ok(drawn)
            });
        }
        Ok(scene.relabeller(move |stream: &mut Stream| {
            let mut types = scene.cells.types.clone();
            types.shuffle(stream);
            types
        }))
    }
}
