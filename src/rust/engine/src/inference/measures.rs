//! How extreme each curve is among the others (Myllymäki et al. 2017). Every measure here is
//! small for an extreme curve, so deviations are negated.

use rayon::prelude::*;

use super::quantile;
use super::ranks::{Alternative, Column, CurveSet};
use crate::runtime::Control;
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    Rank,
    RankLength,
    Continuous,
    Area,
    Studentised,
    DirectionalQuantile,
    /// The area between a curve and the mean curve (Mattfeldt et al. 2007).
    Integral,
}

impl Measure {
    pub(super) fn of(
        self,
        set: &CurveSet,
        alternative: Alternative,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let least =
            |table: &[Vec<f64>]| fold_curves(table, f64::INFINITY, |least, _, x| least.min(x));
        let columns = &set.columns;
        Ok(match self {
            Self::Rank => least(&tabulate(columns, control, |c| c.mid_ranks(alternative))?),
            Self::RankLength => rank_lengths(columns, alternative, control)?,
            Self::Continuous => {
                least(&tabulate(columns, control, |c| c.continuous_ranks(alternative))?)
            }
            Self::Area => {
                let table = tabulate(columns, control, |c| c.continuous_ranks(alternative))?;
                let tops: Vec<f64> = least(&table).iter().map(|rank| rank.ceil()).collect();
                let below =
                    fold_curves(&table, 0.0, |sum, curve, x| sum + (tops[curve] - x).max(0.0));
                tops.iter()
                    .zip(below)
                    .map(|(top, sum)| top - snapped(sum) / table.len() as f64)
                    .collect()
            }
            Self::Studentised | Self::DirectionalQuantile => {
                least(&tabulate(columns, control, |c| deviations(c, alternative, self.scales(c)))?)
            }
            Self::Integral => {
                let mut table =
                    tabulate(columns, control, |c| deviations(c, alternative, [1.0; 2]))?;
                for (column, width) in table.iter_mut().zip(trapezoid_widths(&set.r)) {
                    column.iter_mut().for_each(|deviation| *deviation *= width);
                }
                fold_curves(&table, 0.0, |sum, _, x| sum + x)
            }
        })
    }

    /// The units in which residuals below and above the mean are measured.
    pub(super) fn scales(self, column: &Column) -> [f64; 2] {
        let (mean, count) = (column.mean(), column.values.len());
        if self == Self::Studentised {
            let squares: f64 = column.values.iter().map(|value| (value - mean).powi(2)).sum();
            return [(squares / (count - 1) as f64).sqrt(); 2];
        }
        let residuals: Vec<f64> =
            (0..count).map(|position| column.sorted(position) - mean).collect();
        [0.025, 0.975].map(|probability| quantile(&residuals, probability).abs())
    }
}

/// Rounds a sum of ranks, so that the order of its terms cannot break a tie between curves.
fn snapped(sum: f64) -> f64 {
    (sum * 1e12).round() / 1e12
}

/// The weights of the trapezoid rule; one for a single distance.
pub(super) fn trapezoid_widths(r: &[f64]) -> Vec<f64> {
    let last = r.len() - 1;
    let width = |k: usize| {
        if last == 0 {
            1.0
        } else {
            (r[last.min(k + 1)] - r[k.saturating_sub(1)]) / 2.0
        }
    };
    (0..=last).map(width).collect()
}

fn tabulate<T: Send>(
    columns: &[Column],
    control: &Control,
    compute: impl Fn(&Column) -> T + Sync,
) -> Result<Vec<T>> {
    columns.par_iter().map(|column| control.check().map(|()| compute(column))).collect()
}

/// Folds each curve's entries over the distances.
fn fold_curves(table: &[Vec<f64>], start: f64, step: impl Fn(f64, usize, f64) -> f64) -> Vec<f64> {
    let mut results = vec![start; table[0].len()];
    for column in table {
        for (curve, (result, &entry)) in results.iter_mut().zip(column).enumerate() {
            *result = step(*result, curve, entry);
        }
    }
    results
}

fn deviations(column: &Column, alternative: Alternative, scales: [f64; 2]) -> Vec<f64> {
    let mean = column.mean();
    let deviation = |value: &f64| {
        let above = *value > mean;
        let scale = scales[usize::from(above)];
        let ignored = alternative == if above { Alternative::Less } else { Alternative::Greater };
        if ignored || scale == 0.0 {
            0.0
        } else {
            -(value - mean).abs() / scale
        }
    };
    column.values.iter().map(deviation).collect()
}

/// Each curve's position when curves are ordered by their sorted ranks, as words are by their
/// letters. Equal curves share their mean position.
pub(super) fn rank_lengths(
    columns: &[Column],
    alternative: Alternative,
    control: &Control,
) -> Result<Vec<f64>> {
    // Twice a mid-rank is a whole number.
    let doubled = |column: &Column| -> Vec<u32> {
        column.mid_ranks(alternative).iter().map(|rank| (2.0 * rank) as u32).collect()
    };
    let table = tabulate(columns, control, doubled)?;
    let word = |curve: usize| {
        let mut ranks: Vec<u32> = table.iter().map(|column| column[curve]).collect();
        ranks.sort_unstable();
        control.check().map(|()| (ranks, curve))
    };
    let mut words: Vec<_> = (0..table[0].len()).into_par_iter().map(word).collect::<Result<_>>()?;
    words.par_sort_unstable();
    let (mut positions, mut before) = (vec![0.0; words.len()], 0);
    for equals in words.chunk_by(|a, b| a.0 == b.0) {
        let position = before as f64 + (equals.len() + 1) as f64 / 2.0;
        equals.iter().for_each(|&(_, curve)| positions[curve] = position);
        before += equals.len();
    }
    Ok(positions)
}
