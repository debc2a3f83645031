//! Block matching at one resolution.

use rayon::prelude::*;

use super::edges::{Edges, Match};
use super::fit;
use super::map::{Map, Vector};
use crate::image::Volume;
use crate::runtime::Control;
use crate::Result;

pub(super) const WIDE_REACH: usize = 6;

/// Both sections at about one resolution, with the sizes of their pixels in those of the originals.
pub(super) struct Level {
    pub edges: Edges,
    pub pixel: f64,
    pub lookup: Volume,
    pub lookup_pixel: f64,
}

impl Level {
    pub fn longest(&self) -> usize {
        self.edges.size[0].max(self.edges.size[1])
    }

    pub fn block(&self) -> usize {
        let [width, height] = self.edges.size;
        ((width * height).isqrt() / 10).clamp(12, 32).next_multiple_of(4)
    }

    pub fn matches(&self, map: &Map, reach: usize, control: &Control) -> Result<Vec<Match>> {
        let (size, block) = (self.edges.size, self.block());
        let warped = Volume::from_fn(size, control, |x, y| {
            let place = map.apply([x, y].map(|at| (at as f64 + 0.5) * self.pixel));
            self.lookup.at(place.map(|at| at / self.lookup_pixel))
        })?;
        let other = Edges::of(&warped, control)?;
        let [columns, rows] = size.map(|side| side.div_ceil(block));
        let span = |index: usize, axis: usize| index * block..size[axis].min((index + 1) * block);
        let find = |i: usize| {
            self.edges.find(&other, &[span(i % columns, 0), span(i / columns, 1)], reach)
        };
        Ok((0..columns * rows).into_par_iter().filter_map(find).collect())
    }

    pub fn refine(&self, map: &mut Map, rounds: usize, control: &Control) -> Result<()> {
        for _ in 0..rounds {
            let matches = self.matches(map, 3, control)?;
            fit::correct_affine(map, &matches, self.pixel);
        }
        Ok(())
    }

    /// Adds local shifts, in a round for each of the `reaches`.
    pub fn bend(&self, map: &mut Map, reaches: &[usize], control: &Control) -> Result<()> {
        for &reach in reaches {
            let matches = self.matches(map, reach, control)?;
            fit::correct_locally(
                map,
                &matches,
                self.pixel,
                self.block(),
                self.edges.size,
                control,
            )?;
        }
        Ok(())
    }

    /// With `bent`, a block may also lie where the blocks around it do.
    pub fn quality(&self, map: &Map, bent: bool, control: &Control) -> Result<f64> {
        const TOLERANCE: f64 = 1.6;
        let matches = self.matches(map, WIDE_REACH, control)?;
        let agrees = |found: &&Match| {
            let distance = |other: &Match| (other.centre - found.centre).amax();
            let is_beside =
                |other: &&Match| distance(other) > 0.0 && distance(other) <= self.block() as f64;
            let is_alike = |other: &&Match| (other.shift - found.shift).norm() < TOLERANCE;
            let supported = || matches.iter().filter(is_beside).filter(is_alike).count() >= 3;
            found.shift.norm() < TOLERANCE || bent && found.sharpness.trace() > 0.0 && supported()
        };
        let detail = |found: &Match| found.detail;
        let (all, agreeing) =
            (matches.iter().map(detail), matches.iter().filter(agrees).map(detail));
        // An affine map can be made to fit any three blocks, and small ones also agree by chance.
        let free = if self.block() < 20 { 6.0 } else { 3.0 } * all.clone().fold(0.0, f64::max);
        Ok(((agreeing.sum::<f64>() - free) / all.sum::<f64>()).max(0.0))
    }

    /// The centre of the reference's detail, in pixels of the original.
    pub fn middle(&self, map: &Map, control: &Control) -> Result<Vector> {
        let matches = self.matches(map, 1, control)?;
        let total = matches.iter().map(|found| found.detail).sum::<f64>().max(f64::MIN_POSITIVE);
        Ok(matches.iter().map(|found| found.centre * found.detail).sum::<Vector>() / total
            * self.pixel)
    }
}
