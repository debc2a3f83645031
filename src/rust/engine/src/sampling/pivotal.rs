//! The local pivotal method, which spreads a sample in space (Grafström and Tillé 2013).
//!
//! A random undecided unit meets its nearest undecided neighbour, and chance moves probability
//! from one to the other until one of them is in the sample or out of it. No meeting changes a
//! unit's expected probability, so the inclusion probabilities are exact whoever meets whom.

use rand::seq::SliceRandom;
use rand::Rng;
use rayon::prelude::*;

use crate::geometry::{Cuboid, Point};
use crate::neighbours::{neighbour_squares, Tree};
use crate::runtime::{Control, Seed, Stream};
use crate::Result;

/// Fields on a lattice tie in distance. A shift by this share of their extent settles the ties
/// at random, and keeps fields in one place from all being each other's nearest.
const JITTER: f64 = 1e-9;

/// A variance rests on so many meetings, within the bounds of `RUNS`.
const MEETINGS: usize = 50_000;
const RUNS: [usize; 2] = [4, 2_000];

fn undecided(chance: f64) -> bool {
    chance > 0.0 && chance < 1.0
}

/// The chances of two units after their meeting, and the variance of the amount that moved.
fn meet([a, b]: [f64; 2], uniform: f64) -> ([f64; 2], f64) {
    let sum = a + b;
    if sum < 1.0 {
        (if uniform * sum < a { [sum, 0.0] } else { [0.0, sum] }, a * b)
    } else {
        let first_wins = uniform * (2.0 - sum) < 1.0 - b;
        (if first_wins { [1.0, sum - 1.0] } else { [sum - 1.0, 1.0] }, (1.0 - a) * (1.0 - b))
    }
}

/// The place in `tree` of the nearest other point that is `open`, of which there must be one. The
/// search widens from this `square` of a distance.
fn nearest_open(
    tree: &Tree<3>,
    place: usize,
    mut square: f64,
    open: impl Fn(usize) -> bool,
) -> usize {
    loop {
        square = (3.0 * square).max(JITTER.powi(4));
        let mut best = (f64::INFINITY, place);
        tree.for_each_within(place, square, |other, distance| {
            if distance < best.0 && other != place && open(other) {
                best = (distance, other);
            }
        });
        if best.1 != place {
            return best.1;
        }
    }
}

/// Turns `chances` with a whole sum into zeros and ones. `record` gets the two units of each
/// meeting, and the variance of the probability that moved between them.
fn decide(
    places: &[Point<3>],
    chances: &mut [f64],
    stream: &mut Stream,
    mut record: impl FnMut([usize; 2], f64),
    control: &Control,
) -> Result<()> {
    let bounds = Cuboid::around(places);
    let extent = bounds.sides().into_iter().fold(f64::MIN_POSITIVE, f64::max);
    let mut shifted = |place: &Point<3>| -> Point<3> {
        [0, 1, 2].map(|k| (place[k] - bounds.low()[k]) / extent + JITTER * stream.random::<f64>())
    };
    let places: Vec<_> = places.iter().map(&mut shifted).collect();
    let mut open: Vec<usize> = (0..chances.len()).filter(|&i| undecided(chances[i])).collect();
    while open.len() > 1 {
        // The tree cannot drop a point, so it is built anew when half of its points are decided.
        let points: Vec<_> = open.iter().map(|&unit| places[unit]).collect();
        let tree = Tree::new(&points, control)?;
        let units = Vec::from_iter(tree.sites.iter().map(|site| open[site.index as usize]));
        let squares = neighbour_squares(&tree, 1, control)?;
        let mut turns: Vec<usize> = (0..units.len()).collect();
        turns.shuffle(stream);
        let mut left = units.len();
        for place in turns {
            control.check()?;
            if left <= (units.len() / 2).max(1) {
                break;
            }
            if undecided(chances[units[place]]) {
                let other = nearest_open(&tree, place, squares[place], |other| {
                    undecided(chances[units[other]])
                });
                let pair = [units[place], units[other]];
                let (after, variance) = meet(pair.map(|unit| chances[unit]), stream.random());
                [chances[pair[0]], chances[pair[1]]] = after;
                left -= after.iter().filter(|&&chance| !undecided(chance)).count();
                record(pair, variance);
            }
        }
        open.retain(|&unit| undecided(chances[unit]));
    }
    // Only rounding can leave one unit over.
    open.iter().for_each(|&unit| chances[unit] = chances[unit].round());
    Ok(())
}

/// The hits of each unit: the whole part of its `expected` hits, and by chance one more.
pub(super) fn pivotal_hits(
    places: &[Point<3>],
    expected: &[f64],
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<usize>> {
    let mut chances: Vec<f64> = expected.iter().map(|hits| hits.fract()).collect();
    decide(places, &mut chances, stream, |_, _| (), control)?;
    Ok(expected.iter().zip(chances).map(|(hits, more)| (hits.trunc() + more) as usize).collect())
}

/// The squared deviation of each term of which one hit would outweigh the variance of independent
/// draws, and zero for the others.
fn outweighing(chances: &[f64], terms: &[f64]) -> Vec<f64> {
    let weighted = |values: &[f64]| -> f64 {
        chances.iter().zip(values).map(|(chance, value)| chance * value).sum()
    };
    let mean = weighted(terms) / chances.iter().sum::<f64>();
    let squares: Vec<f64> = terms.iter().map(|term| (term - mean).powi(2)).collect();
    let independent = weighted(&squares);
    squares.into_iter().map(|own| if own > independent { own } else { 0.0 }).collect()
}

/// The variance of the sum of hits times `terms`, by simulation.
///
/// That sum is a martingale over the meetings, so their variances add up to its variance on
/// average. One run thus gives far more than one squared error would. A unit with a tiny
/// chance p and a huge term would show in too few runs. But its own meetings add up to p(1 - p) on
/// average, so that part of the variance is taken from the formula.
pub(super) fn pivotal_variance(
    places: &[Point<3>],
    expected: &[f64],
    terms: &[f64],
    seed: Seed,
    control: &Control,
) -> Result<f64> {
    let runs = (MEETINGS / places.len()).clamp(RUNS[0], RUNS[1]);
    let chances: Vec<f64> = expected.iter().map(|hits| hits.fract()).collect();
    let heavy = outweighing(&chances, terms);
    let known: f64 = chances.iter().zip(&heavy).map(|(p, square)| p * (1.0 - p) * square).sum();
    let run = |index: usize| {
        let (mut chances, mut sum) = (chances.clone(), known);
        let add = |[i, j]: [usize; 2], moved: f64| {
            sum += moved * ((terms[i] - terms[j]).powi(2) - heavy[i] - heavy[j]);
        };
        decide(places, &mut chances, &mut seed.child(index).stream(), add, control)?;
        Ok(sum)
    };
    let sums: Vec<f64> = (0..runs).into_par_iter().map(run).collect::<Result<_>>()?;
    Ok((sums.iter().sum::<f64>() / runs as f64).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, assert_mean};

    fn draws(places: &[Point<3>], expected: &[f64], count: usize) -> Vec<Vec<usize>> {
        let draw = |index| {
            let stream = &mut Seed::new(1).child(index).stream();
            pivotal_hits(places, expected, stream, &Control::default()).unwrap()
        };
        (0..count).map(draw).collect()
    }

    #[test]
    fn a_meeting_keeps_each_chance_on_average_and_has_the_stated_variance() {
        for before in [[0.2, 0.3], [0.5, 0.5], [0.9, 0.6], [0.1, 0.9]] {
            let after: Vec<_> = (0..1000).map(|k| meet(before, (k as f64 + 0.5) / 1e3)).collect();
            let moment =
                |power| after.iter().map(|m| (m.0[0] - before[0]).powi(power)).sum::<f64>();
            assert_close(moment(1) / 1e3, 0.0, 1e-12);
            assert_close(moment(2) / 1e3, after[0].1, 1e-12);
            for (chances, _) in after {
                assert_close(chances[0] + chances[1], before[0] + before[1], 1e-15);
            }
        }
    }

    #[test]
    fn samples_have_the_size_the_expected_hits_and_the_variance_also_in_one_place() {
        let expected = [0.1, 0.7, 2.3, 0.5, 0.05, 0.35, 1.0, 0.6, 0.4];
        let terms = [3.0, 1.0, 4.0, 1.0, 5.0, 9.0, 2.0, 6.0, 5.0];
        let total: f64 = expected.iter().zip(terms).map(|(hits, term)| hits * term).sum();
        let lattice: Vec<_> = (0..9).map(|k| [f64::from(k % 3), f64::from(k / 3), 0.0]).collect();
        for places in [lattice, vec![[1.0; 3]; 9]] {
            let samples = draws(&places, &expected, 10_000);
            assert!(samples.iter().all(|hits| hits.iter().sum::<usize>() == 6));
            for unit in 0..9 {
                assert_mean(samples.iter().map(|hits| hits[unit] as f64), expected[unit]);
            }
            let sum =
                |hits: &[usize]| hits.iter().zip(terms).map(|(&h, t)| h as f64 * t).sum::<f64>();
            let variance =
                pivotal_variance(&places, &expected, &terms, Seed::new(2), &Control::default());
            assert_mean(samples.iter().map(|hits| (sum(hits) - total).powi(2)), variance.unwrap());
        }
    }

    #[test]
    fn a_unit_that_is_hardly_ever_drawn_has_its_share_of_the_variance() {
        // The size is fixed and all other terms are one, so only that unit's hit varies.
        let places: Vec<_> =
            (0..100).map(|k| [f64::from(k % 10), f64::from(k / 10), 0.0]).collect();
        for chance in [1e-2, 1e-4, 1e-7] {
            let (mut expected, mut terms) = ([(10.0 - chance) / 99.0; 100], [1.0; 100]);
            (expected[44], terms[44]) = (chance, 1.0 / chance);
            let exact = chance * (1.0 - chance) * (1.0 / chance - 1.0f64).powi(2);
            let found =
                pivotal_variance(&places, &expected, &terms, Seed::new(1), &Control::default());
            assert_close(found.unwrap() / exact, 1.0, 0.02);
        }
    }

    #[test]
    fn each_distant_group_with_a_whole_sum_gets_exactly_that_many() {
        let places: Vec<_> = (0..80).map(|k| [f64::from(k / 4 * 100 + k % 4), 0.0, 0.0]).collect();
        for hits in draws(&places, &[0.25; 80], 50) {
            assert!(hits.chunks(4).all(|group| group.iter().sum::<usize>() == 1));
        }
    }
}
