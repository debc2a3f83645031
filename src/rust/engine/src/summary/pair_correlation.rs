use std::ops::Range;

use super::bins::{Bins, Ruler};
use super::interface::{check_width, Function, Summaries};
use super::pair_function::PairFunction;
use super::pairs::PairSummary;
use super::sweep::Correction;
use crate::geometry::{sphere_area, Window};
use crate::neighbours::Candidates;
use crate::runtime::{inlined, Control, Record, LANES};
use crate::Result;

/// Whose circumference a pair is divided by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Divisor {
    /// That of its own distance, which is less biased near zero.
    Distance,
    /// That of the argument r.
    Argument,
}

impl Divisor {
    pub fn read(record: &impl Record) -> Result<Self> {
        record.choice("divisor", &[("d", Self::Distance), ("r", Self::Argument)])
    }
}

#[derive(Clone, Copy)]
pub struct Pcf {
    pub correction: Correction,
    pub half_width: f64,
    pub divisor: Divisor,
}

impl Pcf {
    pub fn read(record: &impl Record) -> Result<Self> {
        let (correction, divisor) = (Correction::read(record)?, Divisor::read(record)?);
        Ok(Self { correction, half_width: record.number("bandwidth")?, divisor })
    }
}

impl<const D: usize> Function<D> for Pcf {
    fn prepare<'a>(
        &self,
        r: &'a [f64],
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Summaries<'a, D>> {
        let half_width = check_width("bandwidth", self.half_width)?;
        let function = PairCorrelation::<D>::new(r, half_width, self.divisor);
        Ok(vec![Box::new(PairSummary::new(function, window, self.correction, control)?)])
    }

    fn poisson(&self, _: f64, _: f64) -> f64 {
        1.0
    }
}

/// The pair correlation with an Epanechnikov kernel, without binning error.
///
/// The kernel is a quadratic, so the sums of w, we and we² between the breakpoints r ± half-width
/// determine it exactly. `e` counts from the bin's own limit, which avoids cancellation.
pub(super) struct PairCorrelation<const D: usize> {
    r: Vec<f64>,
    half_width: f64,
    divisor: Divisor,
    bins: Bins,
    /// For an even grid of r, the kernel's lower and upper ends.
    rulers: Option<(Ruler, Ruler)>,
    /// The bins under the kernel at each r.
    supports: Vec<Range<usize>>,
}

impl<const D: usize> PairCorrelation<D> {
    pub fn new(r: &[f64], half_width: f64, divisor: Divisor) -> Self {
        let [lower, upper] = [-half_width, half_width].map(|side| {
            r.iter().map(|r| r + side).filter(|&limit| limit >= 0.0).collect::<Vec<f64>>()
        });
        let rulers = Ruler::new(&lower).zip(Ruler::new(&upper));
        let mut limits = [lower, upper].concat();
        limits.sort_by(f64::total_cmp);
        let after = |value: f64| limits.partition_point(|&limit| limit <= value);
        let supports = r.iter().map(|r| after(r - half_width)..after(r + half_width)).collect();
        Self { r: r.to_vec(), half_width, divisor, bins: Bins::new(&limits), rulers, supports }
    }

    /// The sum of the kernel over the pairs, at one r.
    pub fn smoothed(&self, sums: &[[f64; 3]], index: usize) -> f64 {
        let (r, support) = (self.r[index], self.supports[index].clone());
        let bins = sums[support.clone()].iter().zip(&self.bins.limits()[support]);
        let parabolas = bins.map(|([count, first, second], limit)| {
            let lag = limit - r;
            count * (self.half_width.powi(2) - lag * lag) - 2.0 * lag * first - second
        });
        0.75 * parabolas.sum::<f64>().max(0.0) / self.half_width.powi(3)
    }

    /// The part that vectorises, for the pairs from `first` on.
    #[inline(always)]
    fn prepare<const N: usize>(&self, pairs: &Candidates, first: usize) -> Prepared<N> {
        let (squares, weights) =
            (&pairs.squared_distances[first..][..N], &pairs.weights[first..][..N]);
        let distances: [f64; N] = inlined(|k| squares[k].sqrt());
        // Coincident points would make the estimate infinite; they are left out.
        let area = |own: f64| if own > 0.0 { sphere_area::<D>(own) } else { f64::INFINITY };
        let weights = match self.divisor {
            Divisor::Distance => inlined(|k| weights[k] / area(distances[k])),
            Divisor::Argument => inlined(|k| weights[k]),
        };
        let guesses = match self.rulers {
            Some((lower, upper)) => {
                inlined(|k| lower.below(distances[k]) + upper.below(distances[k]))
            }
            None => inlined(|k| self.bins.guess(distances[k])),
        };
        Prepared { distances, weights, guesses }
    }

    #[inline(always)]
    fn finish<const N: usize>(
        &self,
        (first, pairs): (usize, &Prepared<N>),
        visit: &mut impl FnMut(usize, usize, [f64; 3]),
    ) {
        for k in 0..N {
            let (distance, weight) = (pairs.distances[k], pairs.weights[k]);
            let bin = self.bins.settle(distance, pairs.guesses[k]);
            let excess = distance - self.bins.limits()[bin];
            visit(first + k, bin, [weight, weight * excess, weight * excess * excess]);
        }
    }
}

#[derive(Clone, Copy)]
struct Prepared<const N: usize> {
    distances: [f64; N],
    weights: [f64; N],
    /// Bins that are not too high.
    guesses: [u32; N],
}

impl<const D: usize> PairFunction for PairCorrelation<D> {
    type Sum = [f64; 3];

    fn r(&self) -> &[f64] {
        &self.r
    }

    fn overhang(&self) -> f64 {
        self.half_width
    }

    #[inline(always)]
    fn bins(&self) -> &Bins {
        &self.bins
    }

    #[inline(always)]
    fn add(&self, sums: &mut [[f64; 3]], pairs: Candidates) {
        let sums = &mut sums[..self.bins.limits().len()];
        self.terms(
            pairs,
            #[inline(always)]
            |_, bin, term| Self::merge(&mut sums[bin], &term),
        );
    }

    /// Each vector is prepared a turn ahead, so that its roots are taken while sums are stored.
    #[inline(always)]
    fn terms(&self, pairs: Candidates, mut visit: impl FnMut(usize, usize, [f64; 3])) {
        let (len, mut done) = (pairs.weights.len(), 0);
        if len >= LANES {
            let mut turns = [self.prepare::<LANES>(&pairs, 0); 2];
            while done + LANES <= len {
                let turn = done / LANES % 2;
                turns[1 - turn] = self.prepare(&pairs, (done + LANES).min(len - LANES));
                self.finish((done, &turns[turn]), &mut visit);
                done += LANES;
            }
        }
        for first in done..len {
            self.finish((first, &self.prepare::<1>(&pairs, first)), &mut visit);
        }
    }

    #[inline(always)]
    fn merge([count, first, second]: &mut [f64; 3], term: &[f64; 3]) {
        *count += term[0];
        *first += term[1];
        *second += term[2];
    }

    fn value(&self, sums: &[[f64; 3]], index: usize) -> f64 {
        let (r, smoothed) = (self.r[index], self.smoothed(sums, index));
        match self.divisor {
            Divisor::Distance => smoothed,
            Divisor::Argument if r > 0.0 => smoothed / sphere_area::<D>(r),
            Divisor::Argument => f64::NAN,
        }
    }
}
