//! Functions of distance that are sums over pairs of points.

use super::bins::Bins;
use super::interface::Curve;
use crate::neighbours::Candidates;

/// A function of r that is a weighted sum over pairs and can be read from sums in bins.
pub(super) trait PairFunction: Sync {
    type Sum: Copy + Default + Send + Sync;

    fn r(&self) -> &[f64];
    /// How far beyond r a pair still counts at r.
    fn overhang(&self) -> f64;
    fn bins(&self) -> &Bins;
    /// Pairs beyond reach fall into spare bins.
    fn add(&self, sums: &mut [Self::Sum], pairs: Candidates);
    /// Calls `visit` with the index of each pair, its bin and what `add` would add there.
    fn terms(&self, pairs: Candidates, visit: impl FnMut(usize, usize, Self::Sum));
    fn merge(sum: &mut Self::Sum, term: &Self::Sum);
    fn value(&self, sums: &[Self::Sum], index: usize) -> f64;

    fn values(&self, sums: &[Self::Sum]) -> Vec<f64> {
        (0..self.r().len()).map(|index| self.value(sums, index)).collect()
    }
}

/// A curve that weighs the product of its two counts, and is undefined if they make no pair.
pub(super) fn pair_curve(mut values: Vec<f64>, [from, to]: [usize; 2], same: bool) -> Curve {
    if from == 0 || to <= usize::from(same) {
        values.fill(f64::NAN);
    }
    Curve { values, size: (from as f64 * to as f64).sqrt(), power: 2 }
}
