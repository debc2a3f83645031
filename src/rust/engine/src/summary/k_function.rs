use super::bins::Bins;
use super::pairs::{PairFunction, Pairs};

/// Ripley's K: the weighted number of pairs at most r apart.
pub(super) struct KFunction {
    bins: Bins,
}

impl KFunction {
    pub fn new(r: &[f64]) -> Self {
        Self { bins: Bins::new(r) }
    }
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
    fn add(&self, sums: &mut [f64], pairs: Pairs) {
        self.bins.fill(pairs.squared_distances, pairs.scratch);
        // Four at a time, since the loop's own counting is a third of its cost.
        let (bins, weights) = (pairs.scratch.chunks_exact(4), pairs.weights.chunks_exact(4));
        let mut add = |bins: &[u32], weights: &[f64]| {
            bins.iter().zip(weights).for_each(|(&bin, weight)| sums[bin as usize] += weight);
        };
        add(bins.remainder(), weights.remainder());
        bins.zip(weights).for_each(|(bins, weights)| add(bins, weights));
    }

    #[inline(always)]
    fn terms(&self, pairs: Pairs, mut visit: impl FnMut(usize, usize, f64)) {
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
