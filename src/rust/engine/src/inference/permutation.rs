//! The studentised permutation test for groups of subjects (Hahn 2012).

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::check_values;
use super::envelope::{global_test, GlobalTest, TestSettings};
use super::measures::trapezoid_widths;
use super::pooling::Weighting;
use super::ranks::{Alternative, CurveSet};
use super::Measure;
use crate::runtime::{Control, Seed};
use crate::summary::{Curve, Transform};
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Comparison {
    /// Over all functions together. Its curves are the contrast between the groups.
    pub overall: GlobalTest,
    /// Each function by itself.
    pub p_values: Vec<f64>,
    /// The number of relabellings, if all were taken.
    pub enumerated: Option<usize>,
}

/// So few relabellings are all taken, however few permutations were asked for.
const ALWAYS_ENUMERATED: usize = 1000;

/// One function of all subjects, at the distances where each has a value.
struct Sample {
    r: Vec<f64>,
    values: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

/// A group's weighted mean at each distance, and the variance of that mean.
struct Moments {
    means: Vec<f64>,
    variances: Vec<f64>,
    freedom: f64,
}

impl Sample {
    fn new(r: &[f64], curves: Vec<Vec<f64>>, weights: Vec<f64>) -> Result<Self> {
        let defined: Vec<usize> =
            (0..r.len()).filter(|&k| curves.iter().all(|curve| curve[k].is_finite())).collect();
        if defined.is_empty() {
            return Err(Error::invalid(
                "There is no distance at which all subjects have a value.\nUse smaller distances in `r`.",
            ));
        }
        let values =
            curves.iter().map(|curve| defined.iter().map(|&k| curve[k]).collect()).collect();
        Ok(Self { r: defined.iter().map(|&k| r[k]).collect(), values, weights })
    }

    /// The sandwich variance with the leverage correction, which is s²/m for equal weights.
    fn moments(&self, members: impl Iterator<Item = usize> + Clone) -> Moments {
        let total: f64 = members.clone().map(|member| self.weights[member]).sum();
        let shares = members.map(|member| (&self.values[member], self.weights[member] / total));
        let (mut means, mut variances) = (vec![0.0; self.r.len()], vec![0.0; self.r.len()]);
        for (values, share) in shares.clone() {
            means.iter_mut().zip(values).for_each(|(mean, value)| *mean += share * value);
        }
        for (values, share) in shares.clone() {
            let factor = share * share / (1.0 - share).max(1e-12);
            for ((variance, value), mean) in variances.iter_mut().zip(values).zip(&means) {
                *variance += factor * (value - mean).powi(2);
            }
        }
        let effective = 1.0 / shares.map(|(_, share)| share * share).sum::<f64>();
        Moments { means, variances, freedom: (effective - 1.0).max(1.0) }
    }

    /// At each distance, the root mean square over pairs of groups of their normal score.
    fn contrast(&self, labels: &[usize], groups: usize) -> Vec<f64> {
        let members = |group| (0..labels.len()).filter(move |&subject| labels[subject] == group);
        let moments: Vec<Moments> = (0..groups).map(|group| self.moments(members(group))).collect();
        let mut squares = vec![0.0; self.r.len()];
        for (index, first) in moments.iter().enumerate() {
            for second in &moments[..index] {
                for (k, sum) in squares.iter_mut().enumerate() {
                    *sum += squared_score(first, second, k);
                }
            }
        }
        let pairs = (groups * (groups - 1) / 2) as f64;
        // Single precision makes relabellings that are equal but for rounding count as ties.
        squares.iter().map(|sum| f64::from((sum / pairs).sqrt() as f32)).collect()
    }
}

/// Welch's t, turned into a squared normal score by the formula of Wallace (1959).
fn squared_score(first: &Moments, second: &Moments, k: usize) -> f64 {
    let gap = (first.means[k] - second.means[k]).powi(2);
    if gap <= 1e-24 * first.means[k].powi(2) {
        return 0.0;
    }
    let [a, b] = [first, second].map(|group| group.variances[k] + 1e-12 * gap);
    let freedom = (a + b).powi(2) / (a * a / first.freedom + b * b / second.freedom);
    let shrink = (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0);
    shrink * shrink * freedom * (gap / (a + b) / freedom).ln_1p()
}

/// `labels` holds each subject's group; every group needs two subjects.
#[allow(clippy::too_many_arguments)]
pub fn compare_groups(
    subjects: &[Vec<Curve>],
    labels: &[usize],
    functions: &[(&[f64], Transform)],
    weighting: Weighting,
    permutations: usize,
    alpha: f64,
    seed: Seed,
    control: &Control,
) -> Result<Comparison> {
    let settings =
        TestSettings { measure: Measure::RankLength, alternative: Alternative::Greater, alpha };
    settings.check(permutations + 1)?;
    let groups = labels.iter().max().map_or(0, |last| last + 1);
    if groups < 2 || (0..groups).any(|g| labels.iter().filter(|&&label| label == g).count() < 2) {
        return Err(Error::invalid("A comparison needs two groups of at least two subjects each."));
    }
    let values: usize = functions.iter().map(|function| function.0.len() + 4).sum();
    check_values(2.0 * permutations.max(ALWAYS_ENUMERATED) as f64 * values as f64)?;

    let transforms: Vec<Transform> = functions.iter().map(|function| function.1).collect();
    let sample = |(index, &(r, transform)): (usize, &(&[f64], Transform))| {
        let transform =
            if transform == Transform::SurvivalRatio { transform } else { Transform::Identity };
        let own =
            subjects.iter().filter_map(|curves| Transform::split(&transforms, curves).nth(index));
        let (curves, weights) =
            own.map(|(_, own)| (transform.apply(own), weighting.of(&own[0]))).unzip();
        Sample::new(r, curves, weights)
    };
    let samples: Vec<Sample> = functions.iter().enumerate().map(sample).collect::<Result<_>>()?;
    let contrasts = |labels: &[usize]| -> Vec<Vec<f64>> {
        samples.iter().map(|sample| sample.contrast(labels, groups)).collect()
    };

    let all = relabellings(labels, (permutations + 1).max(ALWAYS_ENUMERATED));
    // Whole rounds of all relabellings keep the p-value exact, and are enough for the bands.
    let count =
        all.as_ref().map_or(permutations + 1, |all| (permutations + 1).next_multiple_of(all.len()));
    control.expect(count);
    let draw = |index: usize| {
        let mut labels = all.as_ref().map_or(labels, |all| &all[index % all.len()]).to_vec();
        if all.is_none() && index > 0 {
            labels.shuffle(&mut seed.child(index).stream());
        }
        control.advance(1);
        control.check().map(|()| contrasts(&labels))
    };
    let draws: Vec<Vec<Vec<f64>>> = (0..count).into_par_iter().map(draw).collect::<Result<_>>()?;
    let (mut curves, mut areas) = (Vec::new(), Vec::new());
    for (index, sample) in samples.iter().enumerate() {
        let own: Vec<&[f64]> = draws.iter().map(|draw| &draw[index][..]).collect();
        curves.push(CurveSet::new(&sample.r, &own, control)?);
        areas.push(CurveSet::new(
            &[0.0],
            &excess_areas(&sample.r, &own).chunks(1).collect::<Vec<_>>(),
            control,
        )?);
    }
    let p_value = |sets: &[CurveSet]| global_test(sets, settings, control).map(|test| test.p_value);
    let bands =
        global_test(&curves, TestSettings { measure: Measure::Integral, ..settings }, control)?;
    Ok(Comparison {
        overall: GlobalTest { p_value: p_value(&areas)?, ..bands },
        p_values: areas.chunks(1).map(p_value).collect::<Result<_>>()?,
        enumerated: all.map(|all| all.len()),
    })
}

/// The area by which each contrast exceeds the mean contrast.
///
/// Tests of the largest contrast lose their level when the groups differ in intensity, since a
/// sparse group's curves are skewed at short distances. The area does not.
fn excess_areas(r: &[f64], contrasts: &[&[f64]]) -> Vec<f64> {
    let mean =
        |k: usize| contrasts.iter().map(|curve| curve[k]).sum::<f64>() / contrasts.len() as f64;
    let (means, widths): (Vec<f64>, _) = ((0..r.len()).map(mean).collect(), trapezoid_widths(r));
    // The small share of the whole area orders the curves that never exceed the mean.
    let excess = |k: usize, contrast: f64| (contrast - means[k]).max(0.0) + 1e-6 * contrast;
    contrasts
        .iter()
        .map(|curve| (0..r.len()).map(|k| widths[k] * excess(k, curve[k])).sum())
        .collect()
}

/// Every distinct order of `labels`, starting with their own, unless there are more than `most`.
fn relabellings(labels: &[usize], most: usize) -> Option<Vec<Vec<usize>>> {
    let (mut all, mut next) = (Vec::new(), labels.to_vec());
    while all.len() < most {
        all.push(next.clone());
        // The next order of the dictionary, and after the last one the first.
        let tail = (1..next.len()).rfind(|&k| next[k - 1] < next[k]).unwrap_or(0);
        next[tail..].reverse();
        if let Some(larger) = (tail..next.len()).find(|&k| tail > 0 && next[k] > next[tail - 1]) {
            next.swap(tail - 1, larger);
        }
        if next == labels {
            return Some(all);
        }
    }
    None
}
