//! Indirect inference: the parameters whose simulations, in the windows of the data and through
//! the same linkage, measure most like the data.
//!
//! The paper's own six statistics will not do. Linkage cuts every string where it is sparse, so
//! its thin intensity moves by 1.5% when the true one moves by 10%, and solving for the truth
//! magnifies the noise. So further statistics join them, and all are weighted by what they tell:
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

use super::fit::{on_bound, EllipticalFitter, Guess};
use super::measure::{Survey, Totals};
use crate::geometry::{Cuboid, Window};
use crate::model::replicates;
use crate::runtime::{Control, Seed};
use crate::{Error, Result};

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|x| x.parse().ok()).unwrap_or(default)
}

/// The clusters expected in each small simulation.
const TILE: f64 = 25.0;
/// On the log scale, like the next.
const LONGEST_STEP: f64 = 0.4;
/// The farthest that an estimate may lie from the anchor, which bounds a round's cost.
const LEEWAY: f64 = 1.5;
/// A search that still drifts starts its average again, up to this many in all.
const MAX_AVERAGES: usize = 4;
/// The weighted squares that are left have a mean of about six if the model is right.
const MISFIT: f64 = 40.0;

/// The logarithms of what is matched. Each has one imagined observation added, so that it exists
/// for any pattern.
fn statistics(totals: &Totals, fitter: &EllipticalFitter) -> DVector<f64> {
    let (hardcore, link) = (fitter.hardcore, fitter.link);
    let [thick, thin, background] = totals.points;
    let mean = |sum: f64, count: f64, typical: f64| (sum + typical) / (count + 1.0);
    let density = |count: f64| (count + 1.0) / totals.area;
    let thin_clusters = totals.clusters - totals.thick_clusters;
    let values = [
        mean(totals.half_axes[0], totals.clusters, link),
        mean(totals.half_axes[1], totals.clusters, hardcore),
        mean(totals.room[0], thick, hardcore * link),
        mean(totals.room[1], thin, link),
        mean(totals.room[2], background, link * link),
        density(thick + thin),
        density(totals.clusters),
        density(totals.singles),
        density(background - totals.singles),
        mean(totals.thick_spacing, thick, hardcore),
        mean(totals.thick_half_axes[0], totals.thick_clusters, link),
        mean(totals.half_axes[1] - totals.thick_half_axes[1], thin_clusters, 0.5 * hardcore),
        density(totals.near_misses),
        density(totals.tight),
    ];
    let mask = knob("MASK", 16383.0) as usize;
    DVector::from_vec((0..14).filter(|k| mask >> k & 1 == 1).map(|k| values[k].ln()).collect())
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
    slopes: DMatrix<f64>,
    /// The inverse of the covariance of the data's statistics.
    weights: DMatrix<f64>,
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
    pub surveys: &'a [Survey<'a>],
    pub data: &'a Totals,
    pub control: &'a Control,
}

impl Correction<'_> {
    fn simulate(&self, guess: Guess, seed: Seed) -> Result<Totals> {
        self.fitter.model(guess)?.measure_simulation(self.surveys, seed, self.control)
    }

    /// The guess at `offsets` from `anchor` as far as the model allows, and its true offsets.
    fn displace(&self, anchor: &Guess, offsets: Guess) -> Result<(Guess, Guess)> {
        let wanted = from_fn(|k| anchor[k] * offsets[k].clamp(-LEEWAY, LEEWAY).exp());
        let guess = self.fitter.confine(wanted)?;
        Ok((guess, log_ratios(&guess, anchor)))
    }

    fn anchor(&self, mut guess: Guess, seed: Seed) -> Result<Guess> {
        let copies = (4.0 * TILE / self.data.clusters).ceil() as usize;
        for round in 0..knob("PRE", 3.0) as usize {
            let simulate = |copy| self.simulate(guess, seed.child(round).child(copy));
            let found = (0..copies).into_par_iter().map(simulate).collect::<Result<Vec<_>>>()?;
            let found = found.into_iter().fold(Totals::default(), Totals::plus);
            let misses = log_ratios(&counterparts(self.data), &counterparts(&found));
            let step =
                misses.map(|miss| (knob("PREGAIN", 0.7) * miss).clamp(-LONGEST_STEP, LONGEST_STEP));
            guess = self.displace(&guess, step)?.0;
        }
        Ok(guess)
    }

    /// By regression over squares in which each parameter is raised or lowered at random.
    fn response(&self, anchor: &Guess, seed: Seed) -> Result<Response> {
        let share = (TILE / self.data.clusters).min(2.0);
        let count = (knob("REPS", 14.0) / share).clamp(60.0, 600.0) as usize;
        let tile = Window::cuboid(Cuboid::new([0.0; 2], [(share * self.data.area).sqrt(); 2])?);
        let survey = self.fitter.survey(&tile, self.data.count() / self.data.area, 1);
        let size = knob("NUDGE", 0.3);
        let rows = replicates(count, seed, |stream| {
            let nudges = from_fn(|_| if stream.random() { size } else { -size });
            let (guess, offsets) = self.displace(anchor, nudges)?;
            let points = self.fitter.model(guess)?.realise(&tile, None, stream, self.control)?.0;
            Ok((offsets, statistics(&survey.measure(&points, self.control)?.0, self.fitter)))
        })?;
        let centred = |columns: usize, value: &dyn Fn(usize, usize) -> f64| {
            let mut matrix = DMatrix::from_fn(count, columns, value);
            matrix.column_iter_mut().for_each(|mut column| column.add_scalar_mut(-column.mean()));
            matrix
        };
        let size = rows[0].1.len();
        let (x, y) = (centred(6, &|i, k| rows[i].0[k]), centred(size, &|i, k| rows[i].1[k]));
        // The small terms on the diagonals stand in for what does not vary.
        let slopes = solve(x.tr_mul(&x) + DMatrix::identity(6, 6) * 1e-6, &x.tr_mul(&y))?;
        let residuals = y - x * &slopes;
        let mut covariance = residuals.tr_mul(&residuals) * (share / (count - 7) as f64);
        let ridge = knob("RIDGE", 0.03);
        (0..size).for_each(|k| covariance[(k, k)] += ridge * covariance[(k, k)] + 1e-4 * share);
        let weights = solve(covariance, &DMatrix::identity(size, size))?;
        Ok(Response { slopes: slopes.transpose(), weights })
    }

    fn round(&self, anchor: &Guess, response: &Response, from: Guess, seed: Seed) -> Result<Round> {
        let found = self.simulate(self.displace(anchor, from)?.0, seed)?;
        let misses = statistics(self.data, self.fitter) - statistics(&found, self.fitter);
        let (pull, pace) = (knob("PRIOR", 0.5).powi(-2), knob("PACE", 0.6));
        let weighted = response.slopes.tr_mul(&response.weights);
        let scores = &weighted * &misses;
        let gradient = DMatrix::from_fn(6, 1, |k, _| scores[k] - pull * from[k]);
        let mut curvature = weighted * &response.slopes + DMatrix::identity(6, 6) * pull;
        let advance = |curvature: &DMatrix<f64>| -> Result<Guess> {
            let step = solve(curvature.clone(), &gradient)?;
            Ok(from_fn(|k| from[k] + step[k] * pace.min(LONGEST_STEP / step.amax())))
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

    pub fn apply(&self, start: Guess, seed: Seed, cautions: &mut Vec<String>) -> Result<Guess> {
        let (warm_up, averaged) = (knob("WARM", 3.0) as usize, knob("AVG", 12.0) as usize);
        let advance = self.control.count_if_outermost(2 + warm_up + averaged);
        let anchor = self.anchor(start, seed.child(0)).inspect(|_| advance(1))?;
        let response = self.response(&anchor, seed.child(1)).inspect(|_| advance(1))?;

        let mut rounds: Vec<Round> = Vec::new();
        for done in 1..=warm_up + MAX_AVERAGES * averaged {
            let from = rounds.last().map_or([0.0; 6], |round| round.offsets);
            rounds.push(self.round(&anchor, &response, from, seed.child(1 + done))?);
            advance(usize::from(done <= warm_up + averaged));
            let complete = done > warm_up && (done - warm_up) % averaged == 0;
            if complete && !drifts(&rounds[done - averaged..]) {
                break;
            }
        }
        let rounds = &rounds[rounds.len() - averaged..];
        let bound = (0..6).filter(|&k| mean(rounds, |round| f64::from(round.confined[k])) > 0.5);
        cautions.extend(bound.map(on_bound));
        let left = DVector::from_fn(response.weights.nrows(), |k, _| mean(rounds, |r| r.misses[k]));
        if drifts(rounds) || left.dot(&(&response.weights * &left)) > MISFIT {
            cautions.push(
                "No parameters give clusters and background quite like those of the data, so the \
                 estimates are a compromise. See how they differ with `envelope_test()`."
                    .into(),
            );
        }
        Ok(self.displace(&anchor, from_fn(|k| mean(rounds, |round| round.offsets[k])))?.0)
    }
}

fn mean(rounds: &[Round], value: impl Fn(&Round) -> f64) -> f64 {
    rounds.iter().map(value).sum::<f64>() / rounds.len() as f64
}

/// Whether some parameter's steps go mostly one way.
fn drifts(rounds: &[Round]) -> bool {
    (0..6).any(|k| {
        mean(rounds, |round| round.step[k]).abs() > 0.6 * mean(rounds, |round| round.step[k].abs())
    })
}
