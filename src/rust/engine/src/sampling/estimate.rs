//! Totals and their errors from replicates (Keller et al. 2013, eqs 2 to 8).

use std::collections::BTreeMap;

/// Each replicate's estimate: the sum of its `terms`, which are counts times hits over expected
/// hits.
pub fn replicate_totals(terms: &[f64], replicate: &[usize]) -> Vec<f64> {
    let mut totals = vec![0.0; replicate.iter().max().map_or(0, |last| last + 1)];
    for (term, &index) in terms.iter().zip(replicate) {
        totals[index] += term;
    }
    totals
}

/// The mean of independent unbiased estimates, and an estimate of its variance that is unbiased
/// even if they differ in precision. One estimate alone gives NaN for the variance.
pub fn replicate_mean(totals: &[f64]) -> (f64, f64) {
    let count = totals.len() as f64;
    let mean = totals.iter().sum::<f64>() / count;
    let squares: f64 = totals.iter().map(|total| (total - mean).powi(2)).sum();
    (mean, squares / (count * (count - 1.0)))
}

/// (3(A - noise) - 4B + C) / divisor, which may be negative. `terms` add up to the sections'
/// estimates, and a section without any has the estimate zero.
pub fn sectioning_variance(terms: &[f64], section: &[usize], noise: f64, divisor: f64) -> f64 {
    let mut profile = BTreeMap::new();
    for (term, &index) in terms.iter().zip(section) {
        *profile.entry(index).or_insert(0.0) += term;
    }
    let products = |lag: usize| -> f64 {
        profile.iter().map(|(i, value)| value * profile.get(&(i + lag)).unwrap_or(&0.0)).sum()
    };
    (3.0 * (products(0) - noise) - 4.0 * products(1) + products(2)) / divisor
}
