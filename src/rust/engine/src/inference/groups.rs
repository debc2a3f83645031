//! A group's curve, with a pointwise band from resampling its subjects.

use rand::seq::IndexedRandom;

use super::{check_values, quantile};
use crate::runtime::{replicates, Control, Seed};
use crate::summary::{Curve, Pool, Transform, Weighting};
use crate::Result;

/// The values of all statistics, one after another.
#[derive(Debug, Clone)]
pub struct GroupSummary {
    pub estimate: Vec<f64>,
    /// NaN where fewer than two subjects have a value.
    pub band: Vec<[f64; 2]>,
}

/// The band leaves out the share `tail` of the resamples on each side.
pub fn summarise_group(
    subjects: &[&Vec<Curve>],
    transforms: &[Transform],
    weighting: Weighting,
    resamples: usize,
    tail: f64,
    seed: Seed,
    control: &Control,
) -> Result<GroupSummary> {
    let values = |curves: &[Curve]| Transform::apply_all(transforms, curves).concat();
    let estimate = values(&Pool::of(subjects.iter().copied(), weighting));
    let own: Vec<Vec<f64>> = subjects.iter().map(|curves| values(curves)).collect();
    check_values(resamples as f64 * estimate.len() as f64)?;
    let curves = replicates(resamples, seed, |stream| {
        control.check()?;
        let drawn = subjects.iter().filter_map(|_| subjects.choose(stream).copied());
        Ok(values(&Pool::of(drawn, weighting)))
    })?;
    let band = |index: usize| {
        control.check()?;
        let known = own.iter().filter(|curve| curve[index].is_finite()).count();
        let mut values: Vec<f64> =
            curves.iter().map(|c| c[index]).filter(|v| v.is_finite()).collect();
        if known < 2 || values.is_empty() {
            return Ok([f64::NAN; 2]);
        }
        values.sort_unstable_by(f64::total_cmp);
        Ok([tail, 1.0 - tail].map(|probability| quantile(&values, probability)))
    };
    Ok(GroupSummary { band: (0..estimate.len()).map(band).collect::<Result<_>>()?, estimate })
}
