//! Edge-corrected sums over pairs of points, in one pass and without storing the pairs.

use std::ops::Range;

use rayon::prelude::*;

use super::interface::{Curve, Labellings, Subset, Summary, TypePair};
use super::pair_function::{pair_curve, PairFunction};
use super::relabelling;
use super::sweep::{Cloud, Correction, Sweep};
use crate::geometry::Window;
use crate::neighbours::Candidates;
use crate::runtime::Control;
use crate::Result;

/// The split into chunks depends on the number of points alone, so sums are added in the same
/// order on any number of threads.
const MIN_CHUNK: usize = 512;
const MAX_CHUNKS: usize = 128;

pub(super) fn each_chunk<T: Send>(
    n: usize,
    work: impl Fn(Range<usize>) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let size = n.div_ceil(MAX_CHUNKS).max(MIN_CHUNK);
    let chunks = (0..n.div_ceil(size)).into_par_iter();
    chunks.map(|chunk| work(chunk * size..n.min((chunk + 1) * size))).collect()
}

pub(super) struct PairSummary<'a, const D: usize, F> {
    function: F,
    sweep: Sweep<'a, D>,
}

/// What a chunk of points adds at each r: its pair sum, and the mass of its points that took part.
struct Partial {
    sums: Vec<f64>,
    centres: Vec<f64>,
}

impl<'a, const D: usize, F: PairFunction> PairSummary<'a, D, F> {
    pub fn new(
        function: F,
        window: &'a Window<D>,
        correction: Correction,
        control: &Control,
    ) -> Result<Self> {
        let reach = function.r().last().unwrap_or(&0.0) + function.overhang();
        Ok(Self { function, sweep: Sweep::new(window, correction, reach, control)? })
    }

    /// Without the border correction every point counts at every r, so the bins of all chunks are
    /// added before any r is read from them.
    fn whole(
        &self,
        clouds: [&Cloud<D>; 2],
        advance: &(dyn Fn(usize) + Sync),
        control: &Control,
    ) -> Result<Partial> {
        let empty = || vec![F::Sum::default(); self.function.bins().count()];
        let chunks = each_chunk(clouds[0].len(), |points| {
            let mut sums = empty();
            self.add_points(clouds, &mut points.clone(), &mut sums, control)?;
            advance(points.len());
            Ok(sums)
        })?;
        let sums = chunks.into_iter().reduce(|mut sums, own| {
            sums.iter_mut().zip(&own).for_each(|(sum, term)| F::merge(sum, term));
            sums
        });
        let sums = self.function.values(&sums.unwrap_or_else(empty));
        Ok(Partial { centres: vec![clouds[0].len() as f64; sums.len()], sums })
    }

    fn within_border(
        &self,
        clouds: [&Cloud<D>; 2],
        points: Range<usize>,
        control: &Control,
    ) -> Result<Partial> {
        let (r, from) = (self.function.r(), clouds[0]);
        let mut sums = vec![F::Sum::default(); self.function.bins().count()];
        // Going down in r, more and more points are far enough from the boundary.
        let (window, reach) = (self.sweep.window, self.sweep.reach);
        let mut waiting: Vec<(f64, usize)> = points
            .map(|index| (window.boundary_distance_up_to(&from.grid.point(index), reach), index))
            .collect();
        waiting.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut partial = Partial { sums: vec![0.0; r.len()], centres: vec![0.0; r.len()] };
        let (mut added, mut mass) = (0, 0.0);
        for (index, r) in r.iter().enumerate().rev() {
            control.check()?;
            let eligible = waiting.partition_point(|entry| entry.0 >= r + self.function.overhang());
            if eligible > added {
                let mut newcomers = waiting[added..eligible].iter().map(|entry| entry.1);
                mass += newcomers.clone().map(|index| from.mass(index)).sum::<f64>();
                self.add_points(clouds, &mut newcomers, &mut sums, control)?;
                added = eligible;
            }
            partial.sums[index] = self.function.value(&sums, index);
            partial.centres[index] = mass;
        }
        Ok(partial)
    }

    fn add_points(
        &self,
        clouds: [&Cloud<D>; 2],
        points: &mut dyn Iterator<Item = usize>,
        sums: &mut [F::Sum],
        control: &Control,
    ) -> Result<()> {
        let mut add = |pairs: Candidates| {
            control.vectors().run(
                #[inline(always)]
                || self.function.add(sums, pairs),
            );
        };
        self.sweep.run(clouds, points, false, &mut add, control)
    }

    /// The estimate from the points of one cloud to those of another, or of the same one.
    fn curve(
        &self,
        clouds: [&Cloud<D>; 2],
        advance: &(dyn Fn(usize) + Sync),
        control: &Control,
    ) -> Result<Curve> {
        let [from, to] = clouds;
        let (n, same) = (from.len(), std::ptr::eq(from, to));
        let (border, volume) =
            (self.sweep.correction == Correction::Border, self.sweep.window.volume());
        let partials = if border {
            each_chunk(n, |points| {
                let size = points.len();
                self.within_border(clouds, points, control).inspect(|_| advance(size))
            })?
        } else {
            vec![self.whole(clouds, advance, control)?]
        };

        // The border correction follows spatstat in taking n, not n - 1, for the intensity.
        let visits = if same && self.sweep.symmetric() { 2.0 } else { 1.0 };
        let scale = match (from.is_weighted(), border) {
            (false, _) => visits * volume / (to.len() as f64 - f64::from(same && !border)),
            (true, true) => from.factor * to.factor,
            (true, false) => visits * from.factor * to.factor * n as f64 / volume,
        };
        let value = |index: usize| {
            let sum: f64 = partials.iter().map(|partial| partial.sums[index]).sum();
            let centres: f64 = partials.iter().map(|partial| partial.centres[index]).sum();
            scale * sum / centres
        };
        let values = (0..self.function.r().len()).map(value).collect();
        Ok(pair_curve(values, [n, to.len()], same))
    }
}

impl<const D: usize, F: PairFunction> Summary<D> for PairSummary<'_, D, F> {
    /// Each type has a grid of its own, so every pair of points still comes up only once.
    fn estimate(
        &self,
        types: &[Subset<D>],
        pairs: &[TypePair],
        control: &Control,
    ) -> Result<Vec<Curve>> {
        let cloud = |own| control.check().map(|()| Cloud::of(own, self.sweep.reach));
        let clouds: Vec<Cloud<D>> = types.par_iter().map(cloud).collect::<Result<_>>()?;
        // Where the order makes no difference, the rarer type gives the centres.
        let ordered = |&[from, to]: &TypePair| {
            let swap = (clouds[to].len(), to) < (clouds[from].len(), from);
            if swap && self.sweep.symmetric() {
                [to, from]
            } else {
                [from, to]
            }
        };
        let mut distinct: Vec<TypePair> = pairs.iter().map(ordered).collect();
        distinct.sort_unstable();
        distinct.dedup();
        let advance =
            control.count_if_outermost(distinct.iter().map(|pair| clouds[pair[0]].len()).sum());
        let curves: Vec<Curve> = distinct
            .par_iter()
            .map(|pair| self.curve(pair.map(|own| &clouds[own]), &advance, control))
            .collect::<Result<_>>()?;
        let found = |pair| curves[distinct.partition_point(|other| *other < ordered(pair))].clone();
        Ok(pairs.iter().map(found).collect())
    }

    fn relabelled(
        &self,
        labellings: &Labellings<D>,
        pairs: &[TypePair],
        control: &Control,
    ) -> Option<Result<Vec<Vec<Curve>>>> {
        relabelling::estimate(&self.function, &self.sweep, labellings, pairs, control)
    }
}
