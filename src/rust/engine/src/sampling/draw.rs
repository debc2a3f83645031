//! Drawing units.

use rand::Rng;

use super::pivotal::pivotal_hits;
use super::population::Stratum;
use super::{lattice, Design, Population, Size, MAX_SAMPLE};
use crate::error::check_size;
use crate::runtime::{Control, Seed, Stream};
use crate::Result;

/// A unit that one replicate hit at least once.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hit {
    pub unit: u32,
    pub hits: usize,
    pub expected: f64,
    pub replicate: usize,
    /// When its replicate first hit it, which for a systematic design is the order of sampling.
    pub turn: usize,
}

/// One hit: the unit, and its expected hits.
type Pick = (u32, f64);

/// Independent replicates, each sorted by unit.
pub fn draw_sample(
    population: &Population,
    size: Size,
    seed: Seed,
    control: &Control,
) -> Result<Vec<Hit>> {
    population.check(size)?;
    let grid = population.design == Design::Grid;
    let total = size.n as f64 * if grid { size.rows as f64 * size.replicates as f64 } else { 1.0 };
    check_size("The sample size", total, MAX_SAMPLE, "Lower `n`.")?;
    let mut sample = Vec::new();
    for replicate in 0..size.replicates {
        control.check()?;
        let stream = &mut seed.child(replicate).stream();
        let picks = if grid {
            pick_grid(population, size, [stream.random(), stream.random()])
        } else {
            let strata = population.strata.iter().zip(size.of_replicate(replicate));
            let picks = strata.map(|(stratum, n)| pick(population, stratum, n, stream, control));
            picks.collect::<Result<Vec<_>>>()?.concat()
        };
        let mut picks: Vec<_> = picks.iter().zip(0..).map(|(p, turn)| (p.0, p.1, turn)).collect();
        picks.sort_unstable_by_key(|pick| (pick.0, pick.2));
        sample.extend(picks.chunk_by(|a, b| a.0 == b.0).map(|same| Hit {
            unit: same[0].0,
            hits: same.len(),
            expected: same[0].1,
            replicate,
            turn: same[0].2,
        }));
    }
    Ok(sample)
}

fn pick(
    population: &Population,
    stratum: &Stratum,
    n: usize,
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<Pick>> {
    let with_expected = |unit| (unit, n as f64 * stratum.share(unit));
    Ok(match population.design {
        Design::Balanced => {
            let (places, expected) = population.spread(stratum, n);
            let hits = stratum.units.iter().zip(pivotal_hits(&places, &expected, stream, control)?);
            hits.flat_map(|(&unit, hits)| std::iter::repeat_n(with_expected(unit), hits)).collect()
        }
        Design::Simple => {
            let places = rand::seq::index::sample(stream, stratum.units.len(), n);
            places.iter().map(|place| with_expected(stratum.units[place])).collect()
        }
        Design::Replacement => {
            (0..n).map(|_| with_expected(stratum.unit_at(stream.random()))).collect()
        }
        _ => pick_systematic(stratum, n, stream.random()).collect(),
    })
}

fn pick_systematic<'a>(
    stratum: &'a Stratum,
    n: usize,
    start: f64,
) -> impl Iterator<Item = Pick> + 'a {
    let units = lattice(start, n).map(|share| stratum.unit_at(share));
    units.map(move |unit| (unit, n as f64 * stratum.share(unit)))
}

/// All columns share the second start.
fn pick_grid(population: &Population, size: Size, start: [f64; 2]) -> Vec<Pick> {
    let within = |share| {
        let column = &population.strata[population.margin.locate(share).0];
        let column_hits = size.n as f64 * population.share(column);
        pick_systematic(column, size.rows, start[1]).map(move |(u, hits)| (u, hits * column_hits))
    };
    lattice(start[0], size.n).flat_map(within).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampling::design_variance;

    /// With whole weights, a sample changes only at multiples of one over their total, so the
    /// midpoints of that many cells enumerate the design exactly.
    fn starts(cells: usize) -> impl Iterator<Item = f64> {
        lattice(0.5, cells)
    }

    /// Checks the expected hits, the mean and the variance over equally likely `samples`.
    fn check_design(population: &Population, size: Size, hits: &[f64], samples: &[Vec<Pick>]) {
        let counts: Vec<f64> = (0..hits.len()).map(|i| ((i * i + 3) % 7) as f64).collect();
        let total: f64 = counts.iter().sum();
        let chance = 1.0 / samples.len() as f64;
        let (mut seen, mut mean, mut variance) = (vec![0.0; hits.len()], 0.0, 0.0);
        for sample in samples {
            sample.iter().for_each(|pick| seen[pick.0 as usize] += chance);
            let estimate: f64 = sample.iter().map(|pick| counts[pick.0 as usize] / pick.1).sum();
            mean += chance * estimate;
            variance += chance * (estimate - total).powi(2);
        }
        assert!(seen.iter().zip(hits).all(|(a, b)| (a - b).abs() < 1e-11), "{seen:?}");
        assert!((mean - total).abs() < 1e-9);
        let exact =
            design_variance(population, &counts, size, Seed::new(0), &Control::default()).unwrap();
        assert!((exact - variance).abs() < 1e-8, "{exact} against {variance}");
    }

    #[test]
    fn every_start_together_gives_the_expected_hits_the_total_and_the_variance() {
        let weights = [3.0, 1.0, 12.0, 2.0, 5.0, 1.0];
        let orders = [true, false].map(|smooth| Design::Systematic { smooth });
        for design in [orders[0], orders[1], Design::Uniform] {
            let population = Population::plain(design, &weights, 2);
            for n in 1..9 {
                let share = |w: f64| if design == Design::Uniform { 1.0 / 6.0 } else { w / 24.0 };
                let sample = |start| pick_systematic(&population.strata[0], n, start).collect();
                let samples: Vec<_> = starts(24).map(sample).collect();
                let size = Size { n, rows: 1, zero: 0, replicates: 1 };
                check_design(&population, size, &weights.map(|w| n as f64 * share(w)), &samples);
            }
        }
    }

    #[test]
    fn grids_with_repeated_hits_stay_unbiased() {
        // A column of fives, and one cell of five: the chance of inclusion and of a repeat.
        for (heavy, inclusion, repeat) in [(4..8, 0.5, 0.25), (5..6, 0.8, 0.2)] {
            let mut weights = [1.0; 16];
            weights[heavy].fill(5.0);
            let population = Population::plain(Design::Grid, &weights, 4);
            let size = Size { n: 2, rows: 2, zero: 0, replicates: 1 };
            let pairs = starts(160).flat_map(|u| starts(40).map(move |v| [u, v]));
            let samples: Vec<_> = pairs.map(|start| pick_grid(&population, size, start)).collect();
            let total: f64 = weights.iter().sum();
            check_design(&population, size, &weights.map(|w| 4.0 * w / total), &samples);

            let chance = |event: &dyn Fn(&[Pick]) -> bool| {
                samples.iter().filter(|sample| event(sample)).count() as f64 / 6400.0
            };
            assert_eq!(chance(&|sample| sample.iter().any(|pick| pick.0 == 5)), inclusion);
            assert_eq!(chance(&|s| (1..4).any(|i| s[..i].contains(&s[i]))), repeat);
        }
    }
}
