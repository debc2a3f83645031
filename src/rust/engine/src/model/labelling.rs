//! Random labelling: the cells stay where they are, and their types are shuffled.

use rand::seq::SliceRandom;

use super::interface::{Model, Sampler, Scene};
use crate::runtime::Stream;
use crate::Result;

pub struct RandomLabelling;

impl<const D: usize> Model<D> for RandomLabelling {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        Ok(scene.relabeller(move |stream: &mut Stream| {
            let mut types = scene.cells.types.clone();
            types.shuffle(stream);
            types
        }))
    }
}
