//! The mark correlation and the mark variogram (Illian et al. 2008, section 5.3): the mean of a
//! function of two marks over the pairs at distance r, relative to its mean over all pairs.

use std::ops::Range;

use rayon::prelude::*;

use super::interface::{check_width, Curve, Function, Subset, Summaries, Summary, TypePair};
use super::pair_correlation::{Divisor, PairCorrelation};
use super::pair_function::{pair_curve, PairFunction};
use super::pairs::each_chunk;
use super::sweep::{Cloud, Correction, Sweep};
use crate::geometry::Window;
use crate::neighbours::Candidates;
use crate::runtime::{Control, Record};
use crate::Result;

#[derive(Clone, Copy)]
pub struct MarkFunction {
    /// Half the squared difference, and not the product.
    variogram: bool,
    correction: Correction,
    half_width: f64,
}

impl MarkFunction {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(Self {
            variogram: record.text("name")? == "mark_variogram",
            correction: Correction::read(record)?,
            half_width: check_width("bandwidth", record.number("bandwidth")?)?,
        })
    }

    #[inline(always)]
    fn of_pair(&self, a: f64, b: f64) -> f64 {
        if self.variogram {
            0.5 * (a - b) * (a - b)
        } else {
            a * b
        }
    }

    /// The mean over pairs of distinct cells, so that shuffled marks give 1 for any number of them.
    fn of_all_pairs(&self, [from, to]: [&[f64]; 2], same: bool) -> f64 {
        let [(a, a_spread), (b, b_spread)] = [from, to].map(|marks| {
            // Counting from the first mark leaves equal marks a spread of exactly zero.
            let (n, origin) = (marks.len() as f64, marks.first().copied().unwrap_or(0.0));
            let mean = origin + marks.iter().map(|mark| mark - origin).sum::<f64>() / n;
            (mean, marks.iter().map(|mark| (mark - mean).powi(2)).sum::<f64>() / n)
        });
        let with_itself = if same { a_spread / (from.len() as f64 - 1.0) } else { 0.0 };
        self.of_pair(a, b)
            + if self.variogram { 0.5 * (a_spread + b_spread) + with_itself } else { -with_itself }
    }
}

impl<const D: usize> Function<D> for MarkFunction {
    fn prepare<'a>(
        &self,
        r: &'a [f64],
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Summaries<'a, D>> {
        let kernel = PairCorrelation::new(r, self.half_width, Divisor::Argument);
        let reach = r.last().unwrap_or(&0.0) + self.half_width;
        let sweep = Sweep::new(window, self.correction, reach, control)?;
        Ok(vec![Box::new(MarkSummary { function: *self, kernel, sweep })])
    }

    fn poisson(&self, _: f64, _: f64) -> f64 {
        1.0
    }
}

struct MarkSummary<'a, const D: usize> {
    function: MarkFunction,
    kernel: PairCorrelation<D>,
    sweep: Sweep<'a, D>,
}

/// The cells that have a mark, and their marks in the order of the cloud.
struct Marked<const D: usize> {
    cloud: Cloud<D>,
    marks: Vec<f64>,
}

impl<const D: usize> Marked<D> {
    fn of(subset: &Subset<D>, reach: f64) -> Self {
        let known = subset.points.iter().zip(&subset.marks).filter(|(_, mark)| mark.is_finite());
        let (points, marks): (Vec<_>, Vec<f64>) = known.map(|(&at, &mark)| (at, mark)).unzip();
        let cloud = Cloud::new(&points, reach);
        Self { marks: cloud.grid.originals().iter().map(|&k| marks[k as usize]).collect(), cloud }
    }
}

impl<const D: usize> MarkSummary<'_, D> {
    /// At each r, the kernel sums of the function of the marks and of the pairs themselves.
    fn chunk(
        &self,
        [from, to]: [&Marked<D>; 2],
        mut centres: Range<usize>,
        control: &Control,
    ) -> Result<Vec<[f64; 2]>> {
        let mut sums = vec![[[0.0; 3]; 2]; self.kernel.bins().count()];
        let mut add = |pairs @ Candidates { ends, .. }: Candidates| {
            self.kernel.terms(pairs, |pair, bin, term| {
                let (a, b) = (from.marks[ends[pair].centre()], to.marks[ends[pair].neighbour()]);
                let (value, [marked, plain]) = (self.function.of_pair(a, b), &mut sums[bin]);
                PairCorrelation::<D>::merge(marked, &term.map(|own| own * value));
                PairCorrelation::<D>::merge(plain, &term);
            });
        };
        self.sweep.run([&from.cloud, &to.cloud], &mut centres, true, &mut add, control)?;
        let parts = [0, 1].map(|part| Vec::from_iter(sums.iter().map(|both| both[part])));
        let at = |index| [0, 1].map(|part| self.kernel.smoothed(&parts[part], index));
        Ok((0..self.kernel.r().len()).map(at).collect())
    }

    fn curve(&self, ends @ [from, to]: [&Marked<D>; 2], control: &Control) -> Result<Curve> {
        let same = std::ptr::eq(from, to);
        let chunks = each_chunk(from.marks.len(), |centres| self.chunk(ends, centres, control))?;
        let usual = self.function.of_all_pairs([&from.marks, &to.marks], same);
        let value = |index: usize| {
            let [marked, plain] =
                [0, 1].map(|part| chunks.iter().map(|sums| sums[index][part]).sum::<f64>());
            // A pair at the very edge of the kernel leaves only rounding errors.
            let known = plain * self.function.half_width > 1e-9 && usual > 0.0;
            if known {
                marked / plain / usual
            } else {
                f64::NAN
            }
        };
        let values = (0..self.kernel.r().len()).map(value).collect();
        Ok(pair_curve(values, [from.marks.len(), to.marks.len()], same))
    }
}

impl<const D: usize> Summary<D> for MarkSummary<'_, D> {
    fn estimate(
        &self,
        types: &[Subset<D>],
        pairs: &[TypePair],
        control: &Control,
    ) -> Result<Vec<Curve>> {
        let all: Vec<_> = types.par_iter().map(|own| Marked::of(own, self.sweep.reach)).collect();
        pairs.par_iter().map(|pair| self.curve(pair.map(|own| &all[own]), control)).collect()
    }
}
