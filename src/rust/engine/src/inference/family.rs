//! Many functions tested at once, with the chance of any false finding held to the level.
//!
//! This is the step-down test of Westfall and Young (1993) on each function's own p-value. Each
//! function has one most extreme curve, so among many functions the smallest p-values tie, and no
//! adjusted one could be small. Those ties are broken by how extreme a curve is at all distances.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::envelope::{global_test, p_value, GlobalTest, Member, TestSettings};
use super::ranks::{Column, CurveSet};
use super::Measure;
use crate::runtime::Control;
use crate::{Error, Result};

/// Beyond so many values in all, ranked curves are made again rather than kept.
const KEPT_VALUES: usize = 1 << 24;

/// For each curve, the number of curves at least as extreme, plus a fraction that breaks ties.
fn standings(set: &CurveSet, settings: TestSettings, control: &Control) -> Result<Vec<f64>> {
    let measure =
        if settings.measure == Measure::Rank { Measure::RankLength } else { settings.measure };
    let measures = measure.of(set, settings.alternative, control)?;
    let mut sorted = measures.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let mut logs = vec![0.0; measures.len()];
    for column in &set.columns {
        control.check()?;
        let ranks = column.mid_ranks(settings.alternative);
        logs.iter_mut().zip(ranks).for_each(|(sum, rank)| *sum += rank.ln());
    }
    let bound = set.columns.len() as f64 * (2.0 * measures.len() as f64).ln();
    let standing =
        |(own, log): (&f64, f64)| sorted.partition_point(|other| other <= own) as f64 + log / bound;
    Ok(measures.iter().zip(logs).map(standing).collect())
}

/// Measures each test against the most extreme of itself and those that stand after it.
///
/// A test has the standings of its draws, the data's first, and its `own` p-value. Tests of one of
/// the `sets` share their draws. The chances of different sets are added, which errs on the safe
/// side.
fn step_down(standings: &[Vec<f64>], own: &[f64], sets: &[usize]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..standings.len()).collect();
    order.sort_by(|&a, &b| standings[a][0].total_cmp(&standings[b][0]));
    let mut least: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    let mut adjusted = vec![0.0; standings.len()];
    for &k in order.iter().rev() {
        let set = least.entry(sets[k]).or_insert_with(|| standings[k].clone());
        set.iter_mut().zip(&standings[k]).for_each(|(least, &own)| *least = least.min(own));
        let chance = |set: &Vec<f64>| {
            set.iter().filter(|&&least| least <= standings[k][0]).count() as f64 / set.len() as f64
        };
        adjusted[k] = least.values().map(chance).sum();
    }
    let mut highest: f64 = 0.0;
    for &k in &order {
        highest = highest.max(adjusted[k]).max(own[k]).min(1.0);
        adjusted[k] = highest;
    }
    adjusted
}

/// The p-value of each draw of a statistic that is large where it is extreme, raised by a trace
/// that puts the larger of two statistics with one p-value first.
pub(super) fn p_standings(column: &Column) -> Vec<f64> {
    let count = column.values.len() as f64;
    let standing = |(above, value): (f64, &f64)| above / count * (1.0 + 1e-7 / (1.0 + value));
    column.exceedances().into_iter().zip(&column.values).map(standing).collect()
}

/// The own and the adjusted p-values of tests with these [`p_standings`].
pub(super) fn adjust_standings(standings: &[Vec<f64>], sets: &[usize]) -> [Vec<f64>; 2] {
    let own: Vec<f64> = standings.iter().map(|all| p_value(all)).collect();
    let adjusted = step_down(standings, &own, sets);
    [own, adjusted]
}

/// The adjusted p-values of tests with these statistics of the data, first, and its permutations.
/// Each is judged by its own permutations, so one that scatters wildly does not hide the others.
pub fn adjust_family(statistics: Vec<Vec<f64>>, sets: &[usize]) -> Vec<f64> {
    let standings: Vec<_> =
        statistics.into_par_iter().map(|all| p_standings(&Column::new(all))).collect();
    let [_, adjusted] = adjust_standings(&standings, sets);
    adjusted
}

/// Tests `count` functions. One whose `set` is `None` has no distance at which all curves are
/// defined, and is left out. The envelopes hold for all the others together.
pub(super) fn family_test(
    count: usize,
    set: impl Fn(usize) -> Option<CurveSet> + Sync,
    settings: TestSettings,
    control: &Control,
) -> Result<GlobalTest> {
    let judge = |index: usize| {
        let set = set(index)?;
        let small = count * set.columns.len() * set.curve_count() <= KEPT_VALUES;
        Some(standings(&set, settings, control).map(|own| (index, (own, small.then_some(set)))))
    };
    let judged: Result<_> = (0..count).into_par_iter().filter_map(judge).collect();
    control.check()?;
    let (indices, (standings, kept)): (Vec<usize>, (Vec<Vec<f64>>, Vec<_>)) = judged?;
    let sets = kept.into_par_iter().zip(&indices).filter_map(|(kept, &k)| kept.or_else(|| set(k)));
    match indices[..] {
        [] => {
            return Err(Error::invalid(
                "There are too few cells of the types asked for, or no distance in `r` at which \
                 their curves are defined.",
            ))
        }
        [index] => {
            let test = global_test(&sets.collect::<Vec<_>>(), settings, control)?;
            let member = Member { index, p_value: test.p_value, p_adjusted: test.p_value };
            return Ok(GlobalTest { members: vec![member], ..test });
        }
        _ => settings.check(standings[0].len())?,
    }
    let count = standings[0].len();
    let own: Vec<f64> = standings.iter().map(|all| all[0].floor() / count as f64).collect();
    let adjusted = step_down(&standings, &own, &vec![0; indices.len()]);
    let least: Vec<f64> = (0..count)
        .map(|draw| standings.iter().fold(f64::INFINITY, |least, all| least.min(all[draw])))
        .collect();
    let member = |(k, &index)| Member { index, p_value: own[k], p_adjusted: adjusted[k] };
    Ok(GlobalTest {
        p_value: adjusted.iter().fold(1.0, |least, &p| p.min(least)),
        p_interval: None,
        envelopes: sets.map(|set| settings.envelope(&set, &least, true, settings.alpha)).collect(),
        members: indices.iter().enumerate().map(member).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::inference::Alternative;
    use crate::testing::{cuboid, uniform};

    fn test(functions: &[Vec<[f64; 6]>]) -> GlobalTest {
        let control = Control::default();
        let set = |curves: &Vec<[f64; 6]>| {
            let curves: Vec<&[f64]> = curves.iter().map(|curve| &curve[..]).collect();
            CurveSet::new(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &curves, &control).ok()
        };
        let settings = TestSettings {
            measure: Measure::RankLength,
            alternative: Alternative::TwoSided,
            alpha: 0.05,
        };
        family_test(functions.len(), |k| set(&functions[k]), settings, &control).unwrap()
    }

    #[test]
    fn a_statistic_that_scatters_wildly_hides_no_other() {
        let calm: Vec<f64> = (0..1000).map(|k| 3.0 - f64::from(k) / 500.0).collect();
        let wild: Vec<f64> = (0..1000).map(f64::from).collect();
        // The wild one is most extreme in one other draw, and wins the tie there.
        assert_eq!(adjust_family(vec![calm.clone(), wild.clone()], &[0, 0]), [0.002, 1.0]);
        // Copies of a test cost nothing if they share their draws, and Bonferroni's share if not.
        assert_eq!(adjust_family(vec![calm.clone(); 3], &[0, 0, 0]), [0.001; 3]);
        assert_eq!(adjust_family(vec![calm; 3], &[0, 1, 2]), [0.003; 3]);
    }

    #[test]
    fn thirty_functions_keep_the_level_and_one_departure_is_still_found() {
        let mut functions: Vec<_> =
            (0..30).map(|seed| uniform(&cuboid([1.0; 6]), 100, seed)).collect();
        let mut rejected = 0;
        for _ in 0..100 {
            functions.iter_mut().for_each(|curves| curves.rotate_left(1));
            rejected += usize::from(test(&functions).p_value <= 0.05);
        }
        assert_eq!(rejected, 5);

        functions[0][3] = [f64::NAN; 6];
        functions[7][0] = [2.0; 6];
        let found = test(&functions);
        assert_eq!(found.members.len(), 29);
        let low: Vec<_> = found.members.iter().filter(|own| own.p_adjusted <= 0.01).collect();
        assert_eq!((low.len(), low[0].index, found.p_value), (1, 7, 0.01));
    }
}
