//! Edge-corrected sums over pairs of points, in one pass and without storing the pairs.

use std::ops::Range;

use rayon::prelude::*;

use super::bins::Bins;
use super::{Curve, Summary};
use crate::geometry::{norm_squared, IsotropicWeights, Point, TranslationWeights, Window};
use crate::neighbours::{Block, Grid, BLOCK};
use crate::runtime::Control;
use crate::Result;

/// The split into chunks depends on the number of points alone, so sums are added in the same
/// order on any number of threads.
const MIN_CHUNK: usize = 512;
const MAX_CHUNKS: usize = 128;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Correction {
    None,
    Border,
    Translation,
    Isotropic,
}

/// A block of candidate pairs. Those beyond reach fall into spare bins.
pub(super) struct Pairs<'a> {
    pub squared_distances: &'a mut [f64],
    pub weights: &'a mut [f64],
    /// Room for an index of each pair.
    pub scratch: &'a mut [u32],
}

/// A function of r that is a weighted sum over pairs and can be read from sums in bins.
pub(super) trait PairFunction: Sync {
    type Sum: Clone + Default;

    fn r(&self) -> &[f64];
    /// How far beyond r a pair still counts at r.
    fn overhang(&self) -> f64;
    fn bins(&self) -> &Bins;
    fn add(&self, sums: &mut [Self::Sum], pairs: Pairs);
    fn value(&self, sums: &[Self::Sum], index: usize) -> f64;

    fn values(&self, sums: &[Self::Sum]) -> Vec<f64> {
        (0..self.r().len()).map(|index| self.value(sums, index)).collect()
    }
}

pub(super) struct PairSummary<'a, const D: usize, F> {
    function: F,
    window: &'a Window<D>,
    correction: Correction,
    translation: Option<TranslationWeights<D>>,
    reach: f64,
}

/// What a chunk of points adds at each r: its pair sum, and how many of its points took part.
struct Partial {
    sums: Vec<f64>,
    centres: Vec<usize>,
}

impl<'a, const D: usize, F: PairFunction> PairSummary<'a, D, F> {
    pub fn new(
        function: F,
        window: &'a Window<D>,
        correction: Correction,
        control: &Control,
    ) -> Result<Self> {
        let reach = function.r().last().unwrap_or(&0.0) + function.overhang();
        let translation = (correction == Correction::Translation)
            .then(|| TranslationWeights::new(window, reach, control))
            .transpose()?;
        Ok(Self { function, window, correction, translation, reach })
    }

    /// Translation weights are symmetric, so each pair is visited once and counted twice.
    fn symmetric(&self) -> bool {
        matches!(self.correction, Correction::None | Correction::Translation)
    }

    fn chunk(&self, grid: &Grid<D>, points: Range<usize>, control: &Control) -> Result<Partial> {
        let r = self.function.r();
        let mut sums = vec![F::Sum::default(); self.function.bins().count()];
        if self.correction != Correction::Border {
            let centres = vec![points.len(); r.len()];
            self.add_points(grid, points, &mut sums, control)?;
            return Ok(Partial { sums: self.function.values(&sums), centres });
        }
        // Going down in r, more and more points are far enough from the boundary.
        let mut waiting: Vec<(f64, usize)> = points
            .map(|index| (self.window.boundary_distance(&grid.point(index)), index))
            .collect();
        waiting.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut partial = Partial { sums: vec![0.0; r.len()], centres: vec![0; r.len()] };
        let mut added = 0;
        for (index, r) in r.iter().enumerate().rev() {
            control.check()?;
            let eligible = waiting.partition_point(|entry| entry.0 >= r + self.function.overhang());
            if eligible > added {
                let newcomers = waiting[added..eligible].iter().map(|entry| entry.1);
                self.add_points(grid, newcomers, &mut sums, control)?;
                added = eligible;
            }
            partial.sums[index] = self.function.value(&sums, index);
            partial.centres[index] = added;
        }
        Ok(partial)
    }

    fn add_points(
        &self,
        grid: &Grid<D>,
        points: impl Iterator<Item = usize>,
        sums: &mut [F::Sum],
        control: &Control,
    ) -> Result<()> {
        let mut circles = (self.correction == Correction::Isotropic)
            .then(|| IsotropicWeights::new(self.window, self.reach))
            .transpose()?;
        let (block, mut scratch) = (&mut Block::default(), [0; BLOCK]);
        let mut add = |squared_distances: &mut [f64], weights: &mut [f64]| {
            let scratch = &mut scratch[..weights.len()];
            control.vectors().run(
                #[inline(always)]
                || self.function.add(sums, Pairs { squared_distances, weights, scratch }),
            );
        };
        let (once, add) = (self.symmetric(), &mut add);
        for index in points {
            control.check()?;
            circles.iter_mut().for_each(|circles| circles.centre_on(&grid.point(index)));
            let cut = circles.as_ref().filter(|circles| !circles.all_inside());
            // Each kind of weight gets a loop of its own.
            control.vectors().run(
                #[inline(always)]
                || match (&self.translation, cut) {
                    (Some(weights), _) => match weights.in_cuboid() {
                        Some(weigh) => grid.scan(index, once, block, weigh, &mut *add),
                        None => grid.scan(index, once, block, |shift| weights.at(shift), &mut *add),
                    },
                    (None, Some(circles)) => {
                        let weigh = |shift: &Point<D>| circles.at(norm_squared(shift).sqrt());
                        grid.scan(index, once, block, weigh, &mut *add);
                    }
                    (None, None) => grid.scan(index, once, block, |_| 1.0, &mut *add),
                },
            );
        }
        block.flush(add);
        Ok(())
    }
}

impl<const D: usize, F: PairFunction> Summary<D> for PairSummary<'_, D, F> {
    fn estimate(&self, points: &[Point<D>], control: &Control) -> Result<Curve> {
        let n = points.len();
        let grid = Grid::new(points, self.reach);
        let size = n.div_ceil(MAX_CHUNKS).max(MIN_CHUNK);
        let advance = control.count_if_outermost(n);
        let partials: Vec<Partial> = (0..n.div_ceil(size))
            .into_par_iter()
            .map(|chunk| {
                let points = chunk * size..n.min((chunk + 1) * size);
                self.chunk(&grid, points.clone(), control).inspect(|_| advance(points.len()))
            })
            .collect::<Result<_>>()?;

        // The border correction follows spatstat in taking n, not n - 1, for the intensity.
        let others = n as f64 - if self.correction == Correction::Border { 0.0 } else { 1.0 };
        let scale = if self.symmetric() { 2.0 } else { 1.0 } * self.window.volume() / others;
        let value = |index: usize| {
            let sum: f64 = partials.iter().map(|partial| partial.sums[index]).sum();
            let centres: usize = partials.iter().map(|partial| partial.centres[index]).sum();
            if n < 2 {
                f64::NAN
            } else {
                scale * sum / centres as f64
            }
        };
        Ok(Curve {
            values: (0..self.function.r().len()).map(value).collect(),
            size: n as f64,
            power: 2,
        })
    }
}
