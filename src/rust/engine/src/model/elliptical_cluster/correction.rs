//! Indirect inference: the parameters whose simulations, in the windows of the data and through
//! the same linkage, measure most like the data.
//!
//! The paper's own six statistics will not do. Linkage cuts every string where it is sparse, so
//! its thin intensity moves by 1.5% when the true one moves by 10%, and solving for the truth
//! magnifies the noise. So nine statistics are matched, and weighted by what they tell:
//!
//! 1. A few rounds of simulation remove the bulk of the bias. That gives the *anchor*.
//! 2. Small simulations around the anchor give the statistics' slopes and covariance.
//! 3. Gauss-Newton steps, each from a fresh simulation, are averaged (Polyak and Juditsky 1992).
//!
//! Errors in step 2 cost precision but add no bias. A weak pull to the anchor settles what the
//! data leave open, as one small image does, and fades as the data grow.

use std::array::from_fn;

use nalgebra::{DMatrix, DVector};
use rand::Rng;
use rayon::prelude::*;

use super::measure::{Survey, Totals};
use super::paper::{on_bound, EllipticalFitter, Guess};
use crate::geometry::{Cuboid, Pattern, Window};
use crate::runtime::{replicates, Control, Seed};
use crate::{Error, Result};

const ANCHOR_ROUNDS: usize = 3;
/// The clusters expected in each small simulation.
const TILE: f64 = 25.0;
/// The small simulations cover the area of the data this many times.
const COVERAGE: f64 = 20.0;
/// Data with fewer clusters than this are simulated several times a round, up to `MAX_EFFORT`.
const WORKLOAD: f64 = 160.0;
const MAX_EFFORT: usize = 4;
const WARM_UP: usize = 3;
const AVERAGED: usize = 12;
/// A search that ends far from its anchor, or still drifts, starts again from there.
const MAX_SEARCHES: usize = 3;
/// The share of a full step that is taken, which damps the simulations' noise.
const PACE: f64 = 0.65;
/// How far a small simulation's parameters are from the anchor; on the log scale, like the next.
const NUDGE: f64 = 0.4;
/// The pull to the anchor is that of a normal prior with this standard deviation.
const SLACK: f64 = 0.45;
const LONGEST_STEP: f64 = 0.4;
/// The farthest that a search may stray from its anchor, which bounds a round's cost.
const LEEWAY: f64 = 1.2;
const STATISTICS: usize = 9;
/// The weighted squares that are left have a mean of about four if the model is right.
const MISFIT: f64 = 30.0;

/// The logarithms of what is matched. Each has one imagined observation added, so that it exists
/// for any pattern.
fn statistics(totals: &Totals, fitter: &EllipticalFitter) -> DVector<f64> {
    let (hardcore, link) = (fitter.hardcore, fitter.link);
    let [thick, thin, background] = totals.points;
    let mean = |sum: f64, count: f64, typical: f64| (sum + typical) / (count + 1.0);
    let density = |count: f64| (count + 1.0) / totals.area;
    let values: [f64; STATISTICS] = [
        mean(totals.half_axes[0], totals.clusters, link),
        mean(totals.half_axes[1], totals.clusters, hardcore),
        mean(totals.thick_majors, totals.thick_clusters, link),
        mean(totals.thick_spacing, thick, hardcore),
        mean(totals.room[0], thick, hardcore * link),
        mean(totals.room[1], thin, link),
        density(thick + thin),
        density(totals.singles),
        density(background - totals.singles),
    ];
    DVector::from_iterator(STATISTICS, values.map(f64::ln))
}

/// What the paper's estimator measures of each entry of a `Guess`. It matches the intensity of
/// all points, but that hardly responds to the proposals, since ellipses displace background.
fn counterparts(totals: &Totals) -> Guess {
    let ([major, minor], [thick, thin, background]) =
        (totals.mean_half_axes(), totals.intensities());
    [major, minor, thick, thin, background, (totals.points[0] + totals.points[1]) / totals.area]
}

/// The logarithm of `a / b` for each entry, and zero for an intensity that the data lack.
fn log_ratios(a: &Guess, b: &Guess) -> Guess {
    from_fn(|k| Some((a[k] / b[k]).ln()).filter(|ratio| !ratio.is_nan()).unwrap_or(0.0))
}

fn solve(matrix: DMatrix<f64>, right: &DMatrix<f64>) -> Result<DMatrix<f64>> {
    let solution = matrix.cholesky().map(|factor| factor.solve(right));
    solution.filter(|x| x.iter().all(|x| x.is_finite())).ok_or_else(|| {
        Error::Unidentifiable(
            "The simulations of these data tell nothing of the parameters.\n\
             Fit more images together, or use `estimator = \"paper\"`."
                .into(),
        )
    })
}

/// How the statistics depend on the log parameters near the anchor.
struct Response {
    anchor: Guess,
    /// The inverse of the covariance of the data's statistics.
    weights: DMatrix<f64>,
    /// The slopes, a row for each parameter, times the weights.
    weighted: DMatrix<f64>,
    /// Its inverse is roughly the covariance of the estimates.
    curvature: DMatrix<f64>,
}

struct Round {
    /// The data's statistics less the simulated ones.
    misses: DVector<f64>,
    step: Guess,
    /// Where that led, in log ratios to the anchor.
    offsets: Guess,
    confined: [bool; 6],
}

pub(super) struct Correction<'a> {
    pub fitter: &'a EllipticalFitter,
    pub patterns: &'a [Pattern<2>],
    pub data: &'a Totals,
    pub control: &'a Control,
}

impl Correction<'_> {
    /// The guess at `offsets` from `anchor` as far as the model allows, and its true offsets.
    fn displace(&self, anchor: &Guess, offsets: Guess) -> Result<(Guess, Guess)> {
        let wanted = from_fn(|k| anchor[k] * offsets[k].clamp(-LEEWAY, LEEWAY).exp());
        let guess = self.fitter.confine(wanted)?;
        Ok((guess, log_ratios(&guess, anchor)))
    }

    /// Small data are quick to simulate, and their estimates would vary most with the seed.
    fn effort(&self) -> usize {
        ((WORKLOAD / self.data.clusters) as usize).clamp(1, MAX_EFFORT)
    }

    fn simulations(
        &self,
        guess: Guess,
        surveys: &[Survey],
        copies: usize,
        seed: Seed,
    ) -> Result<Vec<Totals>> {
        let model = self.fitter.model_of(guess)?;
        let simulate = |copy| model.measure_simulation(surveys, seed.child(copy), self.control);
        (0..copies).into_par_iter().map(simulate).collect()
    }

    fn anchor(&self, mut guess: Guess, seed: Seed) -> Result<Guess> {
        let copies = self.effort() * (4.0 * TILE / self.data.clusters).ceil() as usize;
        // The error of the areas averages out, so few probes will do.
        let surveys = self.fitter.surveys(self.patterns, 1);
        for round in 0..ANCHOR_ROUNDS {
            let found = self.simulations(guess, &surveys, copies, seed.child(round))?;
            let found = found.into_iter().fold(Totals::default(), Totals::plus);
            let misses = log_ratios(&counterparts(self.data), &counterparts(&found));
            let step = misses.map(|miss| (PACE * miss).clamp(-LONGEST_STEP, LONGEST_STEP));
            guess = self.displace(&guess, step)?.0;
        }
        Ok(guess)
    }

    /// By regression over squares in which each parameter is raised or lowered at random.
    fn response(&self, anchor: &Guess, seed: Seed) -> Result<Response> {
        let share = (TILE / self.data.clusters).min(2.0);
        let count = (COVERAGE / share).clamp(60.0 * self.effort() as f64, 600.0) as usize;
        let tile = Window::cuboid(Cuboid::new([0.0; 2], [(share * self.data.area).sqrt(); 2])?);
        let survey = self.fitter.survey(&tile, self.data.count() / self.data.area, 0);
        let rows = replicates(count, seed, |stream| {
            let nudges = from_fn(|_| if stream.random() { NUDGE } else { -NUDGE });
            let (guess, offsets) = self.displace(anchor, nudges)?;
            let points = self.fitter.model_of(guess)?.realise(&tile, None, stream, self.control)?.0;
            Ok((offsets, statistics(&survey.measure(&points, self.control)?.0, self.fitter)))
        })?;
        let centred = |columns: usize, value: &dyn Fn(usize, usize) -> f64| {
            let mut matrix = DMatrix::from_fn(count, columns, value);
            matrix.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
            matrix
        };
        let (x, y) = (centred(6, &|i, k| rows[i].0[k]), centred(STATISTICS, &|i, k| rows[i].1[k]));
        // The small terms on the diagonals stand in for what does not vary.
        let slopes = solve(x.tr_mul(&x) + DMatrix::identity(6, 6) * 1e-6, &x.tr_mul(&y))?;
        let residuals = y - x * &slopes;
        let mut covariance = residuals.tr_mul(&residuals) * (share / (count - 7) as f64);
        (0..STATISTICS).for_each(|k| covariance[(k, k)] = 1.03 * covariance[(k, k)] + 1e-4 * share);
        let weights = solve(covariance, &DMatrix::identity(STATISTICS, STATISTICS))?;
        let weighted = &slopes * &weights;
        let curvature = &weighted * slopes.transpose() + DMatrix::identity(6, 6) / (SLACK * SLACK);
        Ok(Response { anchor: *anchor, weights, weighted, curvature })
    }

    fn round(
        &self,
        response: &Response,
        surveys: &[Survey],
        from: Guess,
        seed: Seed,
    ) -> Result<Round> {
        let anchor = &response.anchor;
        let found =
            self.simulations(self.displace(anchor, from)?.0, surveys, self.effort(), seed)?;
        // Pooling the copies would hide the bias that the logarithms have in small data.
        let sum: DVector<f64> = found.iter().map(|totals| statistics(totals, self.fitter)).sum();
        let misses = statistics(self.data, self.fitter) - sum / found.len() as f64;
        let scores = &response.weighted * &misses;
        let gradient = DMatrix::from_fn(6, 1, |k, _| scores[k] - from[k] / (SLACK * SLACK));
        let mut curvature = response.curvature.clone();
        let advance = |curvature: &DMatrix<f64>| -> Result<Guess> {
            let step = solve(curvature.clone(), &gradient)?;
            Ok(from_fn(|k| from[k] + step[k] * PACE.min(LONGEST_STEP / step.amax())))
        };
        let mut wanted = advance(&curvature)?;
        let allowed = self.displace(anchor, wanted)?.1;
        let confined: [bool; 6] =
            from_fn(|k| anchor[k] > 0.0 && (allowed[k] - wanted[k]).abs() > 1e-9);
        if confined.contains(&true) {
            // The others must not move as if these had gone beyond their bounds.
            (0..6).filter(|&k| confined[k]).for_each(|k| curvature[(k, k)] *= 1e6);
            let free = advance(&curvature)?;
            wanted = from_fn(|k| if confined[k] { allowed[k] } else { free[k] });
        }
        let offsets = self.displace(anchor, wanted)?.1;
        Ok(Round { misses, step: from_fn(|k| offsets[k] - from[k]), offsets, confined })
    }

    /// The rounds to be averaged.
    fn search(
        &self,
        response: &Response,
        seed: Seed,
        advance: impl Fn(usize),
    ) -> Result<Vec<Round>> {
        let surveys = self.fitter.surveys(self.patterns, 0);
        let mut rounds: Vec<Round> = Vec::new();
        for index in 0..WARM_UP + AVERAGED {
            let from = rounds.last().map_or([0.0; 6], |round| round.offsets);
            rounds.push(self.round(response, &surveys, from, seed.child(index))?);
            advance(1);
        }
        Ok(rounds.split_off(WARM_UP))
    }

    pub fn apply(&self, start: Guess, seed: Seed, cautions: &mut Vec<String>) -> Result<Guess> {
        let mut guess = self.anchor(start, seed.child(0))?;
        for index in 1..=MAX_SEARCHES {
            let advance = self.control.count_if_outermost(WARM_UP + AVERAGED);
            let response = self.response(&guess, seed.child(index).child(0))?;
            let rounds = self.search(&response, seed.child(index).child(1), advance)?;
            let offsets = from_fn(|k| mean(&rounds, |round| round.offsets[k]));
            guess = self.displace(&guess, offsets)?.0;
            // The slopes hold near the anchor only, and the pull to it must not outweigh the data.
            let spread = solve(response.curvature.clone(), &DMatrix::identity(6, 6))?;
            let far = (0..6).any(|k| offsets[k].abs() > (2.5 * spread[(k, k)].sqrt()).max(0.2));
            if index == MAX_SEARCHES || !(far || drifts(&rounds)) {
                cautions.extend(doubts(&response, &rounds));
                break;
            }
        }
        Ok(guess)
    }
}

fn doubts(response: &Response, rounds: &[Round]) -> Vec<String> {
    let bound = (0..6).filter(|&k| mean(rounds, |round| f64::from(round.confined[k])) > 0.5);
    let left = DVector::from_fn(STATISTICS, |k, _| mean(rounds, |round| round.misses[k]));
    let misfit = (drifts(rounds) || left.dot(&(&response.weights * &left)) > MISFIT).then(|| {
        "No parameters give clusters and background quite like those of the data, so the \
         estimates are a compromise. See how they differ with `envelope_test()`."
            .into()
    });
    bound.map(on_bound).chain(misfit).collect()
}

fn mean(rounds: &[Round], value: impl Fn(&Round) -> f64) -> f64 {
    rounds.iter().map(value).sum::<f64>() / rounds.len() as f64
}

/// Whether some parameter's steps go mostly one way, and not into a bound.
fn drifts(rounds: &[Round]) -> bool {
    (0..6).filter(|&k| !rounds.iter().any(|round| round.confined[k])).any(|k| {
        mean(rounds, |round| round.step[k]).abs() > 0.7 * mean(rounds, |round| round.step[k].abs())
    })
}
