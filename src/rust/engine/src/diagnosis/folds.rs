//! Cross-validation by pairs of subjects, and its permutation test.
//!
//! Leaving out one subject moves its own group's mean away from it, so scores that are pooled over
//! such folds give an AUC below one half by chance. Here a fold leaves out one subject from each of
//! two groups, and only those two are compared. Swapping their labels leaves the rule as it is and
//! reverses the verdict, so by chance the mean AUC is one half exactly.

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::rule::{Rule, Sums};
use super::Subjects;
use crate::error::check_size;
use crate::runtime::{Control, Seed};
use crate::{Error, Result};

/// Two groups with more pairs than this are compared in about so many, or `TURNS` a subject.
const PAIRS: usize = 400;
const TURNS: usize = 4;
/// Leads and statistics closer than this are tied.
const TIE: f64 = 1e-10;

#[derive(Debug, Clone)]
pub struct Classification {
    /// The mean over the pairs of groups of `pair_aucs`.
    pub auc: f64,
    /// For groups (0, 1), (0, 2), ..., (1, 2), and so on.
    pub pair_aucs: Vec<f64>,
    pub p_value: f64,
    pub shuffled_aucs: Vec<f64>,
    /// For each subject and group, the mean score from the folds that left the subject out.
    pub held_out: Vec<Vec<f64>>,
    /// The factor that turns scores into log odds.
    pub sharpness: f64,
    /// The rule from all subjects: for each group and measure, and for each measure.
    pub means: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
    /// For each measure, the share of shuffles in which any measure separates the groups as well.
    pub measure_p_values: Vec<f64>,
}

struct Trial {
    pair_aucs: Vec<f64>,
    auc: f64,
    /// The AUC's distance from one half in its own standard errors. This keeps the test near its
    /// level where a small group is merely noisier than a large one.
    statistic: f64,
    rule: Rule,
}

/// The pairs of places in two groups that are left out together.
fn pairs(sizes: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
    let large = usize::from(sizes[1] > sizes[0]);
    let (many, few) = (sizes[large], sizes[1 - large]);
    let turns = (PAIRS / many).max(TURNS).min(few);
    (0..many * turns).map(move |k| {
        let mut pair = [(k / turns + k % turns) % few; 2];
        pair[large] = k / turns;
        pair
    })
}

/// `members` lists each group's subjects. `visit` gets each fold's rule and the two left out.
fn cross_validate(
    subjects: Subjects,
    members: &[Vec<usize>],
    mut visit: impl FnMut(&Rule, [usize; 2]),
    control: &Control,
) -> Result<Trial> {
    let all: Vec<_> = members.iter().map(|members| Sums::of(subjects, members)).collect();
    let (mut kept, mut rule) = (all.clone(), Rule::empty(all.len(), subjects.measures));
    let (mut pair_aucs, mut influences) = (Vec::new(), vec![0.0; subjects.count()]);
    for groups in (0..all.len()).flat_map(|a| (a + 1..all.len()).map(move |b| [a, b])) {
        // The wins and the folds of each subject.
        let mut tallies = groups.map(|group| vec![[0.0; 2]; members[group].len()]);
        for places in pairs(groups.map(|group| members[group].len())) {
            control.check()?;
            let out = [0, 1].map(|k| members[groups[k]][places[k]]);
            let rows = out.map(|subject| subjects.row(subject));
            (0..2).for_each(|k| kept[groups[k]].without(&all[groups[k]], rows[k]));
            rule.train(&kept);
            visit(&rule, out);
            let lead = rule.lead(groups, rows);
            let win = if lead.abs() <= TIE { 0.5 } else { f64::from(lead > 0.0) };
            for (tally, place) in tallies.iter_mut().zip(places) {
                tally[place] = [tally[place][0] + win, tally[place][1] + 1.0];
            }
        }
        let [wins, folds] = [0, 1].map(|k| tallies[0].iter().map(|tally| tally[k]).sum::<f64>());
        pair_aucs.push(wins / folds);
        for (group, tally) in groups.into_iter().zip(tallies) {
            kept[group].clone_from(&all[group]);
            let size = tally.len() as f64;
            for (&subject, [own, turns]) in members[group].iter().zip(tally) {
                influences[subject] += (own / turns - wins / folds) / (size * (size - 1.0)).sqrt();
            }
        }
    }
    rule.train(&all);
    let count = pair_aucs.len() as f64;
    let auc = pair_aucs.iter().sum::<f64>() / count;
    let variance: f64 = influences.iter().map(|influence| (influence / count).powi(2)).sum();
    let least = (subjects.count() as f64).powi(-3);
    Ok(Trial { pair_aucs, auc, statistic: (auc - 0.5) / (variance + least).sqrt(), rule })
}

/// The factor under which the held-out scores are likeliest, if all groups are equally common.
/// The targets stop short of certainty, by Laplace's rule, so that it is finite.
fn sharpness(scores: &[Vec<f64>], members: &[Vec<usize>]) -> f64 {
    let groups = members.len() as f64;
    let slope = |factor: f64| -> f64 {
        let of_group = |(group, members): (usize, &Vec<usize>)| {
            let size = members.len() as f64;
            let of_subject = |&subject: &usize| {
                let own = &scores[subject];
                let top = own.iter().fold(f64::NEG_INFINITY, |a, &b| a.max(b));
                let odds = || own.iter().map(|score| libm::exp(factor * (score - top)));
                let expected =
                    odds().zip(own).map(|(o, s)| o * s).sum::<f64>() / odds().sum::<f64>();
                (size * own[group] + own.iter().sum::<f64>()) / (size + groups) - expected
            };
            members.iter().map(of_subject).sum::<f64>() / size
        };
        members.iter().enumerate().map(of_group).sum()
    };
    // Above 1 it would claim more than the rule's own normal model does.
    let narrow = |[low, high]: [f64; 2], _| {
        let middle = (low + high) / 2.0;
        if slope(middle) > 0.0 {
            [middle, high]
        } else {
            [low, middle]
        }
    };
    (0..40).fold([0.0, 1.0], narrow)[0]
}

/// Every other order of `groups`, if there are at `most` so many.
fn other_labellings(groups: &[usize], most: usize) -> Option<Vec<Vec<usize>>> {
    let mut next = groups.to_vec();
    next.sort_unstable();
    let place_in_group = |k: usize| k + 1 - next.partition_point(|&own| own < next[k]);
    let count: f64 = (0..next.len()).map(|k| (k + 1) as f64 / place_in_group(k) as f64).product();
    if count > most as f64 + 1.5 {
        return None;
    }
    let mut all = vec![next.clone()];
    // In the order of a dictionary.
    while let Some(rise) = next.windows(2).rposition(|pair| pair[0] < pair[1]) {
        let larger = next.iter().rposition(|&own| own > next[rise])?;
        next.swap(rise, larger);
        next[rise + 1..].reverse();
        all.push(next.clone());
    }
    all.retain(|own| own != groups);
    Some(all)
}

/// `groups` numbers each subject's group. The measures are complete, and each has variance 1 or 0.
pub fn classify(
    subjects: Subjects,
    groups: &[usize],
    permutations: usize,
    seed: Seed,
    control: &Control,
) -> Result<Classification> {
    let count = groups.iter().max().map_or(0, |last| last + 1);
    check_size("The number of groups", count as f64, 50.0, "Merge some.")?;
    check_size("The number of permutations", permutations as f64, 1e7, "Lower `nperm`.")?;
    // Which pairs are left out must not follow from the order of the subjects.
    let mut order: Vec<usize> = (0..groups.len()).collect();
    order.shuffle(&mut seed.child(0).stream());
    let members_by = |groups: &[usize]| {
        let mut members = vec![Vec::new(); count];
        order.iter().for_each(|&subject| members[groups[subject]].push(subject));
        members
    };
    let members = members_by(groups);
    if groups.len() != subjects.count() || count < 2 || members.iter().any(|m| m.len() < 3) {
        return Err(Error::invalid("It takes two groups with three subjects each."));
    }
    let mut held_out = vec![vec![0.0; count]; groups.len()];
    let mut folds = vec![0.0; groups.len()];
    let record = |rule: &Rule, out: [usize; 2]| {
        for subject in out {
            folds[subject] += 1.0;
            for (group, mean) in held_out[subject].iter_mut().enumerate() {
                *mean += (rule.score(group, subjects.row(subject)) - *mean) / folds[subject];
            }
        }
    };
    let observed = cross_validate(subjects, &members, record, control)?;
    let others = other_labellings(groups, permutations);
    let permutations = others.as_ref().map_or(permutations, Vec::len);
    control.expect(permutations);
    let shuffle = |index: usize| {
        let groups = others.as_ref().map(|all| all[index].clone()).unwrap_or_else(|| {
            let mut groups = groups.to_vec();
            groups.shuffle(&mut seed.child(1).child(index).stream());
            groups
        });
        let trial = cross_validate(subjects, &members_by(&groups), |_, _| (), control)?;
        control.advance(1);
        Ok([trial.auc, trial.statistic, trial.rule.separations.into_iter().fold(0.0, f64::max)])
    };
    let shuffled: Vec<_> = (0..permutations).into_par_iter().map(shuffle).collect::<Result<_>>()?;
    let sorted = |k: usize| {
        let mut values: Vec<f64> = shuffled.iter().map(|trial| trial[k]).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    };
    let p_value = |sorted: &[f64], found: f64| {
        let below = sorted.partition_point(|&value| value < found - TIE * found.abs().max(1.0));
        (1 + permutations - below) as f64 / (1 + permutations) as f64
    };
    let (Trial { pair_aucs, auc, statistic, rule }, best) = (observed, sorted(2));
    Ok(Classification {
        auc,
        pair_aucs,
        p_value: p_value(&sorted(1), statistic),
        shuffled_aucs: sorted(0),
        sharpness: sharpness(&held_out, &members),
        held_out,
        measure_p_values: rule.separations.iter().map(|&found| p_value(&best, found)).collect(),
        means: rule.means,
        weights: rule.weights,
    })
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::testing::{assert_close, cuboid, uniform};

    #[test]
    fn few_labellings_are_each_taken_once() {
        let groups = [1, 0, 2, 0, 1, 1];
        // 6! / (2! 3! 1!), less the observed one.
        let all: HashSet<_> = other_labellings(&groups, 59).unwrap().into_iter().collect();
        assert!(all.len() == 59 && !all.contains(&groups[..]));
        assert_eq!(other_labellings(&groups, 58), None);
    }

    #[test]
    fn over_all_labellings_the_mean_auc_is_one_half_exactly() {
        let values = uniform(&cuboid([1.0; 3]), 9 * 7, 1).concat();
        let subjects = Subjects::new(&values, 21).unwrap();
        let aucs: Vec<f64> = (0..512u32)
            .filter(|bits| bits.count_ones() == 3)
            .map(|bits| {
                let members: (Vec<_>, Vec<_>) = (0..9).partition(|k| bits >> k & 1 == 1);
                let members = [members.0, members.1];
                cross_validate(subjects, &members, |_, _| (), &Control::default()).unwrap().auc
            })
            .collect();
        assert!(aucs.iter().any(|&auc| auc > 0.7));
        assert_close(aucs.iter().sum::<f64>() / 84.0, 0.5, 1e-12);
    }

    #[test]
    fn small_groups_meet_in_all_pairs_and_large_ones_leave_no_subject_out() {
        for (sizes, count) in [([3, 7], 21), ([20, 20], 400), ([50, 30], 400), ([9, 500], 2000)] {
            let distinct: HashSet<_> = pairs(sizes).collect();
            assert_eq!((distinct.len(), pairs(sizes).count()), (count, count));
            for k in 0..2 {
                assert_eq!(distinct.iter().map(|p| p[k]).collect::<HashSet<_>>().len(), sizes[k]);
            }
        }
    }
}
