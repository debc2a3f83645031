//! Independent types: each keeps its own arrangement, and some are shifted against the others.
//!
//! A box is joined into a torus (Lotwick and Silverman 1982). In other windows a draw is what the
//! window and its shifted copy share (Mrkvička et al. 2021), whose greater scatter the test allows
//! for.

use super::interface::{Model, Sampler, Scene};
use crate::geometry::{difference, Cells, Point, Window};
use crate::runtime::{Record, Seed, Stream};
use crate::{Error, Result};

const ATTEMPTS: usize = 1000;

pub struct RandomShift {
    /// The types that move, and those that stay.
    moved: Vec<usize>,
    fixed: Vec<usize>,
    seed: Seed,
}

impl RandomShift {
    pub fn read(record: &impl Record) -> Result<Self> {
        let request = record.list("request")?;
        Ok(Self {
            moved: request.indices("to")?,
            fixed: request.indices("from")?,
            seed: record.seed()?,
        })
    }

    /// The cells that `place` keeps, each told whether its type moves.
    fn shifted<const D: usize>(
        &self,
        cells: &Cells<D>,
        place: impl Fn(&Point<D>, bool) -> Option<Point<D>>,
    ) -> Cells<D> {
        let kept = cells.points.iter().zip(&cells.types).filter_map(|(point, &own)| {
            Some((place(point, self.moved.contains(&usize::from(own)))?, own))
        });
        let (points, types): (Vec<_>, _) = kept.unzip();
        Cells { types, ..points.into() }
    }

    fn on_torus<const D: usize>(&self, scene: Scene<D>, stream: &mut Stream) -> Cells<D> {
        let (low, sides) = (scene.window.bounds().low(), scene.window.bounds().sides());
        let shift = difference(&scene.window.sample(stream), &low);
        self.shifted(scene.cells, |point, moves| {
            let wrap =
                |axis: usize| low[axis] + (point[axis] - low[axis] + shift[axis]) % sides[axis];
            Some(if moves { std::array::from_fn(wrap) } else { *point })
        })
    }

    /// Shifts fill a box of half the window's sides, in which no shift at all, the data, lies at a
    /// random place as each of them does. At its centre the data would be too like the draws.
    fn in_overlap<const D: usize>(&self, scene: Scene<D>, stream: &mut Stream) -> Result<Cells<D>> {
        let bounds = scene.window.bounds();
        let own = bounds.sample(&mut self.seed.stream());
        let has = |cells: &Cells<D>, types: &[usize]| {
            cells.types.iter().any(|&own| types.contains(&usize::from(own)))
        };
        for _ in 0..ATTEMPTS {
            scene.control.check()?;
            let shift = difference(&bounds.sample(stream), &own).map(|x| x / 2.0);
            let Ok(overlap) = Window::overlap(scene.window, &shift) else { continue };
            let cells = self.shifted(scene.cells, |point, moves| {
                let place = if moves { difference(point, &shift.map(|x| -x)) } else { *point };
                overlap.contains(&place).then_some(place)
            });
            if [&self.moved, &self.fixed]
                .iter()
                .all(|own| has(&cells, own) == has(scene.cells, own))
            {
                return Ok(Cells { seen_in: Some(overlap), ..cells });
            }
        }
        Err(Error::invalid(
            "Shifted copies of the window hardly ever share cells of both types with it.\n\
             Use a window with fewer gaps, or treat its pieces as separate images.",
        ))
    }
}

impl<const D: usize> Model<D> for RandomShift {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        if !scene.window.is_upright() {
            return Err(Error::invalid(
                "Random shifts take a box or a prism, not a 3D mask.\n\
                 Give a box or a prism within the mask as `window`.",
            ));
        }
        let mut sampler = scene.sampler(scene.cells.points.len() as f64, move |stream| {
            if scene.window.is_box() {
                Ok(self.on_torus(scene, stream))
            } else {
                self.in_overlap(scene, stream)
            }
        })?;
        sampler.partial = !scene.window.is_box();
        Ok(sampler)
    }
}
