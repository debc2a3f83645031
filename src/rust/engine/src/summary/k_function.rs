//! Ripley's K: the weighted number of pairs at most r apart.

use super::bins::Bins;
use super::interface::{Function, Summaries, Transform};
use super::pair_function::PairFunction;
use super::pairs::PairSummary;
use super::sweep::Correction;
use crate::geometry::{ball_volume, Window};
use crate::neighbours::Candidates;
use crate::runtime::{Control, Record};
use crate::Result;

pub struct RipleyK {
    pub correction: Correction,
    /// Whether it is turned into L.
    pub linear: bool,
}

impl RipleyK {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(Self { correction: Correction::read(record)?, linear: record.text("name")? == "L" })
    }
}

impl<const D: usize> Function<D> for RipleyK {
    fn prepare<'a>(
        &self,
        r: &'a [f64],
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Summaries<'a, D>> {
        let function = KFunction { bins: Bins::new(r) };
        Ok(vec![Box::new(PairSummary::new(function, window, self.correction, control)?)])
    }

    fn poisson(&self, r: f64, _: f64) -> f64 {
        if self.linear {
            r
        } else {
            ball_volume::<D>(r)
        }
    }

    fn transform(&self) -> Transform {
        if self.linear {
            Transform::Radius { dimension: D }
        } else {
            Transform::Identity
        }
    }
}

struct KFunction {
    bins: Bins,
}

impl PairFunction for KFunction {
    type Sum = f64;

    fn r(&self) -> &[f64] {
        &self.bins.limits()[..self.bins.limits().len() - 1]
    }

    fn overhang(&self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn bins(&self) -> &Bins {
        &self.bins
    }

    #[inline(always)]
    fn add(&self, sums: &mut [f64], pairs: Candidates) {
        self.bins.fill(pairs.squared_distances, pairs.scratch);
        // Four at a time, since the loop's own counting is a third of its cost.
        let (bins, weights) = (pairs.scratch.chunks_exact(4), pairs.weights.chunks_exact(4));
        let rest = (bins.remainder(), weights.remainder());
        let mut add = |bins: &[u32], weights: &[f64]| {
            bins.iter().zip(weights).for_each(|(&bin, weight)| sums[bin as usize] += weight);
        };
        bins.zip(weights).for_each(|(bins, weights)| add(bins, weights));
        // Last, so that the order of a sum does not depend on where the blocks end.
        add(rest.0, rest.1);
    }

    #[inline(always)]
    fn terms(&self, pairs: Candidates, mut visit: impl FnMut(usize, usize, f64)) {
        self.bins.fill(pairs.squared_distances, pairs.scratch);
        for (index, (&bin, &weight)) in pairs.scratch.iter().zip(&*pairs.weights).enumerate() {
            visit(index, bin as usize, weight);
        }
    }

    #[inline(always)]
    fn merge(sum: &mut f64, term: &f64) {
        *sum += term;
    }

    fn value(&self, sums: &[f64], index: usize) -> f64 {
        sums[..=index].iter().sum()
    }

    fn values(&self, sums: &[f64]) -> Vec<f64> {
        let running = sums[..self.r().len()].iter().scan(0.0, |total, sum| {
            *total += sum;
            Some(*total)
        });
        running.collect()
    }
}
