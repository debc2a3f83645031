//! How unusual a subject is among a reference group: the full conformal p-value.
//!
//! The subject joins the reference, and each member of that bag is scored against all others in
//! the same way. If the subject is exchangeable with them, the rank of its score is uniform.

use rayon::prelude::*;

use super::Subjects;
use crate::error::check_size;
use crate::runtime::Control;
use crate::Result;

/// A measure is used in a bag in which so many subjects have it.
const FEWEST: f64 = 3.0;

/// A measure on which most subjects agree exactly, such as the share of a rare type, has no scale:
/// one stray cell would be infinitely far. So it counts for at most so many standard deviations.
const SCALELESS: f64 = 5.0;

/// A score adds up what lies beyond so many standard deviations. The largest deviation alone would
/// let one stray value in the reference hide a subject that is far off in many measures.
const USUAL: f64 = 3.0;

/// NaN stands for what could not be computed.
#[derive(Debug, Clone)]
pub struct Judgement {
    pub p_value: f64,
    /// For each measure, the distance from the mean of the others, in their standard deviations.
    pub deviations: Vec<f64>,
    /// For each measure, the share of the bag whose largest deviation is as large.
    pub p_values: Vec<f64>,
}

/// A subject's measures, with NaN for those that it lacks, and its number of images.
type Member<'a> = (&'a [f64], f64);

fn deviations(bag: &[Member], control: &Control) -> Result<Vec<Vec<f64>>> {
    let mut images: Vec<f64> = bag.iter().map(|member| member.1).collect();
    let usual = *images.select_nth_unstable_by(bag.len() / 2, f64::total_cmp).1;
    let mut found = vec![vec![f64::NAN; bag[0].0.len()]; bag.len()];
    for measure in 0..bag[0].0.len() {
        control.check()?;
        let values = || bag.iter().map(|member| member.0[measure]).filter(|value| !value.is_nan());
        let n = values().count() as f64;
        if n < FEWEST {
            continue;
        }
        let mean = values().sum::<f64>() / n;
        let squares: f64 = values().map(|value| (value - mean).powi(2)).sum();
        let varies = squares > 1e-24 * n * mean * mean;
        let mut sorted: Vec<f64> = values().collect();
        let median = *sorted.select_nth_unstable_by(n as usize / 2, f64::total_cmp).1;
        let tied = values().filter(|value| (value - median).abs() <= 1e-12 * median.abs()).count();
        let most = if 2 * tied > sorted.len() { SCALELESS } else { f64::INFINITY };
        for (found, (row, images)) in found.iter_mut().zip(bag) {
            let gap = (row[measure] - mean) * n / (n - 1.0);
            let others = (squares - gap * (row[measure] - mean)).max(1e-12 * squares) / (n - 2.0);
            // With fewer images a variance is larger by at most their ratio.
            let variance = others * (usual / images).max(1.0);
            found[measure] =
                if varies { (gap / variance.sqrt()).clamp(-most, most) } else { 0.0 * gap };
        }
    }
    Ok(found)
}

fn largest(deviations: &[f64]) -> f64 {
    deviations.iter().fold(f64::NAN, |a, b| a.max(b.abs()))
}

/// Below `USUAL`, it is the largest deviation.
fn score(deviations: &[f64]) -> f64 {
    let top = largest(deviations);
    let beyond = deviations.iter().map(|deviation| (deviation.abs() - USUAL).max(0.0));
    if top > USUAL {
        USUAL + beyond.sum::<f64>()
    } else {
        top
    }
}

/// The function that gives the share of `scores` that are at least as large as its argument.
fn upper_tail(scores: impl Iterator<Item = f64>) -> impl Fn(f64) -> f64 {
    let mut sorted: Vec<f64> = scores.filter(|score| !score.is_nan()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    move |found| {
        let below = sorted.partition_point(|&score| score < found * (1.0 - 1e-9));
        if found.is_nan() {
            found
        } else {
            (sorted.len() - below) as f64 / sorted.len() as f64
        }
    }
}

/// Judges the members of `bag` from the one at `first` on.
fn judge(bag: &[Member], first: usize, control: &Control) -> Result<Vec<Judgement>> {
    let found = deviations(bag, control)?;
    let overall = upper_tail(found.iter().map(|row| score(row)));
    let single = upper_tail(found.iter().map(|row| largest(row)));
    let judgement = |row: &Vec<f64>| Judgement {
        p_value: overall(score(row)),
        p_values: row.iter().map(|deviation| single(deviation.abs())).collect(),
        deviations: row.clone(),
    };
    Ok(found[first..].iter().map(judgement).collect())
}

fn members<'a>(subjects: Subjects<'a>, images: &[f64]) -> Vec<Member<'a>> {
    (0..subjects.count()).map(|subject| subjects.row(subject)).zip(images.to_vec()).collect()
}

/// Each subject of the reference against the rest of it.
pub fn judge_members(
    reference: Subjects,
    images: &[f64],
    control: &Control,
) -> Result<Vec<Judgement>> {
    judge(&members(reference, images), 0, control)
}

/// Each new subject, by itself, against the reference. Both come with their numbers of images.
pub fn judge_newcomers(
    reference: (Subjects, &[f64]),
    newcomers: (Subjects, &[f64]),
    control: &Control,
) -> Result<Vec<Judgement>> {
    let held = reference.0.values.len() as f64 * rayon::current_num_threads() as f64;
    check_size("The number of values", held, 5e8, "Use fewer measures, or fewer threads.")?;
    let reference = members(reference.0, reference.1);
    let one =
        |newcomer: Member| judge(&[&reference[..], &[newcomer]].concat(), reference.len(), control);
    let all = members(newcomers.0, newcomers.1).into_par_iter().map(one);
    Ok(all.collect::<Result<Vec<_>>>()?.concat())
}
