//! The variance of each discrete design, which is exact for all but the balanced one.
//!
//! The start of a systematic sample lies on a circle. A unit is hit the whole part of its
//! expected hits always, and once more while the start lies in the unit's arc. So the estimate is
//! a step function of the start, and sorting the ends of the arcs integrates it in O(N log N).

use rayon::prelude::*;

use super::pivotal::pivotal_variance;
use super::population::Stratum;
use super::{Design, Population, Size};
use crate::runtime::{Control, Seed};
use crate::Result;

/// The circle has 2^64 places. Whole numbers wrap by themselves and add up without rounding,
/// which a tiny weight far along a cumulative sum would not survive.
const CIRCLE: f64 = 18_446_744_073_709_551_616.0;

#[derive(Debug, Clone, Copy)]
struct Arc {
    whole: f64,
    start: u64,
    length: u64,
    /// The part of the expected hits that is finer than one place.
    rest: f64,
}

impl Arc {
    fn end(&self) -> u64 {
        self.start.wrapping_add(self.length)
    }

    fn hits(&self, place: u64) -> f64 {
        self.whole + f64::from(place.wrapping_sub(self.start) < self.length)
    }
}

fn arcs(expected_hits: impl Iterator<Item = f64>) -> impl Iterator<Item = Arc> {
    expected_hits.scan(0, |start, hits| {
        let places = hits.fract() * CIRCLE;
        let rest = places.fract() / CIRCLE;
        let arc = Arc { whole: hits.trunc(), start: *start, length: places as u64, rest };
        *start = arc.end();
        Some(arc)
    })
}

/// The jumps are sorted in bands of about this many units, so that a long sort can be cancelled.
const BAND: usize = 1 << 16;

/// The mean over the circle of the squared sum of hits times values.
fn mean_square(terms: impl Iterator<Item = (Arc, f64)>, control: &Control) -> Result<f64> {
    let (mut level, mut sum) = (0.0, 0.0);
    let mut bands = vec![Vec::new(); 1 + terms.size_hint().1.unwrap_or(0) / BAND];
    let count = bands.len() as u128;
    for (arc, value) in terms {
        control.check()?;
        level += (arc.whole + f64::from(arc.end() < arc.start)) * value;
        sum += arc.rest * value * value;
        if arc.length > 0 {
            for jump in [(arc.start, value), (arc.end(), -value)] {
                bands[((u128::from(jump.0) * count) >> 64) as usize].push(jump);
            }
        }
    }
    // A stable sort, so that ties are added in one order on any number of threads.
    bands
        .par_iter_mut()
        .try_for_each(|band| control.check().map(|()| band.par_sort_by_key(|jump| jump.0)))?;
    let mut last = 0;
    for (place, jump) in bands.into_iter().flatten() {
        sum += (place - last) as f64 / CIRCLE * level * level;
        (last, level) = (place, level + jump);
    }
    Ok(sum + (!last as f64 + 1.0) / CIRCLE * level * level)
}

/// How far the estimate from one unit alone is off. Rounding error counts as nothing, so that
/// counts proportional to the weights give exactly zero.
fn error(count: f64, share: f64, total: f64) -> f64 {
    let error = if count == 0.0 { -total } else { count / share - total };
    if error.abs() <= 1e-13 * total.abs() {
        0.0
    } else {
        error
    }
}

fn total(stratum: &Stratum, counts: &[f64]) -> f64 {
    stratum.units.iter().map(|&unit| counts[unit as usize]).sum()
}

/// The variance of the mean of the replicates' estimates. `counts` has an entry for each weight.
/// Only the balanced design uses the `seed`.
pub fn design_variance(
    population: &Population,
    counts: &[f64],
    size: Size,
    seed: Seed,
    control: &Control,
) -> Result<f64> {
    population.check(size)?;
    let replicates = size.replicates as f64;
    if population.design == Design::Grid {
        return Ok(grid_variance(population, counts, size, control)? / replicates);
    }
    let mut sum = 0.0;
    for (index, stratum) in population.strata.iter().enumerate() {
        for (n, times) in size.parts(index) {
            control.check()?;
            let variance = if population.design == Design::Balanced {
                let ((places, expected), total) =
                    (population.spread(stratum, n), total(stratum, counts));
                let term = |&u: &u32| error(counts[u as usize], stratum.share(u), total) / n as f64;
                let terms: Vec<f64> = stratum.units.iter().map(term).collect();
                pivotal_variance(&places, &expected, &terms, seed.child(index), control)?
            } else {
                stratum_variance(population.design, stratum, counts, n as f64, control)?
            };
            sum += times as f64 * variance;
        }
    }
    Ok(sum / (replicates * replicates))
}

fn stratum_variance(
    design: Design,
    stratum: &Stratum,
    counts: &[f64],
    n: f64,
    control: &Control,
) -> Result<f64> {
    let total = total(stratum, counts);
    let shares = stratum.units.iter().map(|&unit| stratum.share(unit));
    let errors = stratum.units.iter().map(|&u| error(counts[u as usize], stratum.share(u), total));
    if matches!(design, Design::Replacement | Design::Simple) {
        let one_draw: f64 = shares.zip(errors).map(|(share, error)| share * error * error).sum();
        let units = stratum.units.len() as f64;
        let left =
            if design == Design::Simple { (units - n) / (units - 1.0).max(1.0) } else { 1.0 };
        Ok(left * one_draw / n)
    } else {
        Ok(mean_square(arcs(shares.map(|share| n * share)).zip(errors), control)? / (n * n))
    }
}

/// Between the ends of the columns' arcs the sampled columns are fixed, and what remains is one
/// step function of the second start.
fn grid_variance(
    population: &Population,
    counts: &[f64],
    size: Size,
    control: &Control,
) -> Result<f64> {
    let (n, rows) = (size.n as f64, size.rows as f64);
    let columns = &population.strata;
    let total: f64 = columns.iter().map(|column| total(column, counts)).sum();
    let terms = |index: usize, hits: f64| {
        let column = &columns[index];
        let errors = column.units.iter().map(move |&unit| {
            let share = population.share(column) * column.share(unit);
            hits * error(counts[unit as usize], share, total)
        });
        arcs(column.units.iter().map(move |&unit| rows * column.share(unit))).zip(errors)
    };
    let across: Vec<Arc> = arcs(columns.iter().map(|c| n * population.share(c))).collect();
    let mut ends: Vec<u64> = across.iter().map(Arc::end).chain([0, u64::MAX]).collect();
    ends.sort_unstable();
    ends.dedup();
    let piece = |piece: &[u64]| {
        control.check()?;
        let hit = across.iter().map(|arc| arc.hits(piece[0])).enumerate().filter(|c| c.1 > 0.0);
        let square = mean_square(hit.flat_map(|(index, hits)| terms(index, hits)), control)?;
        Ok((piece[1] - piece[0]) as f64 / CIRCLE * square)
    };
    let pieces: Vec<f64> = ends.par_windows(2).map(piece).collect::<Result<_>>()?;
    let slivers = across.iter().enumerate().filter(|(_, arc)| arc.rest > 0.0);
    let slivers =
        slivers.map(|(index, arc)| Ok(arc.rest * mean_square(terms(index, 1.0), control)?));
    Ok(pieces.into_iter().map(Ok).chain(slivers).sum::<Result<f64>>()? / (n * rows).powi(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_population_of_several_bands_has_the_variance_of_its_possible_samples() {
        // One of equal units is drawn, so the estimates are their counts times their number.
        let units = 3 * BAND;
        let weights = vec![1.0; units];
        let counts: Vec<f64> = (0..units).map(|unit| (unit % 3) as f64).collect();
        let population = Population::plain(Design::Systematic { smooth: false }, &weights, units);
        let size = Size { n: 1, rows: 1, zero: 0, replicates: 1 };
        let variance =
            design_variance(&population, &counts, size, Seed::new(0), &Control::default()).unwrap();
        assert!((variance / (units as f64).powi(2) - 2.0 / 3.0).abs() < 1e-9);
    }

    #[test]
    fn a_cell_in_a_field_of_tiny_weight_dominates_the_variance() {
        // Only that field has a count, so the variance is 1 / (expected hits) - 1.
        for tiny in [1e-6, 1e-13, 1e-19, 1e-40] {
            let weights = [1.0, 2.0, tiny, 1.0];
            for (design, rows) in [(Design::Systematic { smooth: false }, 4), (Design::Grid, 1)] {
                let population = Population::plain(design, &weights, rows);
                let size = Size { n: 2, rows: 1, zero: 0, replicates: 1 };
                let counts = [0.0, 0.0, 1.0, 0.0];
                let variance =
                    design_variance(&population, &counts, size, Seed::new(0), &Control::default());
                let expected = (4.0 + tiny) / (2.0 * tiny) - 1.0;
                assert!((variance.unwrap() / expected - 1.0).abs() < 1e-9);
            }
        }
    }
}
