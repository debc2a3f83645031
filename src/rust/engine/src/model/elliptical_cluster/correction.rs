//! Indirect inference: the parameters whose simulations, in the windows of the data and through
//! the same linkage, measure like the data.
//!
//! Each round simulates afresh and moves every parameter by the ratio in which its own statistic
//! misses. The rounds are then averaged (Polyak and Juditsky 1992). So every simulation both
//! advances the search and lessens its error, and no derivative is needed.

use std::array::from_fn;

use rayon::prelude::*;

use super::fit::{on_bound, EllipticalFitter, Guess, NAMES};
use super::measure::{Survey, Totals};
use crate::geometry::Pattern;
use crate::runtime::{Control, Seed};
use crate::Result;

const WARM_UP: usize = 8;
const AVERAGED: usize = 20;
/// A search that still drifts starts its average again, up to this many in all.
const MAX_AVERAGES: usize = 4;
/// A round repeats the windows until it expects this many clusters.
const CLUSTERS_A_ROUND: f64 = 80.0;
/// Roughly the inverse of each statistic's elasticity. They set the pace, not the solution.
const GAINS: Guess = [1.0, 1.0, 1.0, 1.5, 0.8, 1.0];
/// On the log scale.
const LONGEST_STEP: f64 = 0.4;
/// The factor by which each entry may depart from the first guess, which bounds a round's cost.
const LEEWAY: Guess = [4.0, 4.0, 8.0, 8.0, 8.0, 30.0];
/// The error of the areas averages out over the rounds, so few probes will do.
const FINENESS: usize = 1;

/// In the order of a `Guess`. The paper matches the intensity of all points, but that hardly
/// responds to the proposals, since ellipses displace background; the points in clusters do.
fn statistics(totals: &Totals) -> Guess {
    let ([major, minor], [thick, thin, background]) =
        (totals.mean_half_axes(), totals.intensities());
    [major, minor, thick, thin, background, (totals.points[0] + totals.points[1]) / totals.area]
}

struct Round {
    /// The log of the data's statistic over the simulated one.
    misses: Guess,
    /// Where it led.
    guess: Guess,
    confined: [bool; 6],
}

struct Search<'a> {
    fitter: &'a EllipticalFitter,
    surveys: Vec<Survey<'a>>,
    copies: usize,
    target: Guess,
    start: Guess,
    control: &'a Control,
}

impl Search<'_> {
    fn simulate(&self, guess: Guess, seed: Seed) -> Result<Totals> {
        let model = self.fitter.model(guess)?;
        let measure = |index: usize| {
            let survey = &self.surveys[index % self.surveys.len()];
            let stream = &mut seed.child(index).stream();
            let points = model.realise(survey.window, None, stream, self.control)?.0;
            Ok(survey.measure(&points, self.control)?.0)
        };
        let images = (0..self.copies * self.surveys.len()).into_par_iter().map(measure);
        Ok(images.collect::<Result<Vec<_>>>()?.into_iter().fold(Totals::default(), Totals::plus))
    }

    fn round(&self, guess: Guess, seed: Seed) -> Result<Round> {
        let found = statistics(&self.simulate(guess, seed)?);
        // What the data lack stays at zero, and without clusters nothing is learnt of their axes.
        let misses: Guess = from_fn(|k| match (self.target[k] / found[k]).ln() {
            miss if miss.is_nan() || self.target[k] == 0.0 => 0.0,
            miss => miss.clamp(-1.0, 1.0),
        });
        let wanted: Guess =
            from_fn(|k| guess[k] * (GAINS[k] * misses[k]).clamp(-LONGEST_STEP, LONGEST_STEP).exp());
        let near = |k: usize| wanted[k].clamp(self.start[k] / LEEWAY[k], self.start[k] * LEEWAY[k]);
        let guess = self.fitter.confine(from_fn(near))?;
        Ok(Round { misses, guess, confined: from_fn(|k| guess[k] != wanted[k]) })
    }
}

fn mean(rounds: &[Round], value: impl Fn(&Round) -> f64) -> f64 {
    rounds.iter().map(value).sum::<f64>() / rounds.len() as f64
}

/// Whether the rounds miss a statistic on average by more than `share` of their spread.
fn misses(rounds: &[Round], entry: usize, share: f64) -> bool {
    let miss = mean(rounds, |round| round.misses[entry]);
    miss.abs() > share * mean(rounds, |round| (round.misses[entry] - miss).powi(2)).sqrt()
}

pub(super) fn correct(
    fitter: &EllipticalFitter,
    start: Guess,
    data: &Totals,
    patterns: &[Pattern<2>],
    seed: Seed,
    cautions: &mut Vec<String>,
    control: &Control,
) -> Result<Guess> {
    for pattern in patterns {
        pattern.window.check_can_sample()?;
    }
    let search = Search {
        fitter,
        surveys: fitter.surveys(patterns, FINENESS),
        copies: (CLUSTERS_A_ROUND / data.clusters).ceil() as usize,
        target: statistics(data),
        start,
        control,
    };
    let is_bound = |rounds: &[Round], k: usize| mean(rounds, |r| f64::from(r.confined[k])) >= 0.4;
    let drifts = |rounds: &[Round], k: usize| !is_bound(rounds, k) && misses(rounds, k, 0.5);

    let advance = control.count_if_outermost(WARM_UP + AVERAGED);
    let mut rounds: Vec<Round> = Vec::new();
    for index in 0..WARM_UP + MAX_AVERAGES * AVERAGED {
        let guess = rounds.last().map_or(start, |round| round.guess);
        rounds.push(search.round(guess, seed.child(index))?);
        advance(usize::from(index < WARM_UP + AVERAGED));
        let complete = index >= WARM_UP && (rounds.len() - WARM_UP) % AVERAGED == 0;
        if complete && !(0..6).any(|k| drifts(&rounds[rounds.len() - AVERAGED..], k)) {
            break;
        }
    }
    let rounds = &rounds[rounds.len() - AVERAGED..];
    cautions.extend((0..6).filter(|&k| is_bound(rounds, k)).map(on_bound));
    let unsettled: Vec<_> = (0..6).filter(|&k| drifts(rounds, k)).map(|k| NAMES[k]).collect();
    if !unsettled.is_empty() {
        cautions.push(format!(
            "The correction did not settle for `{}`: the model may not suit these data.",
            unsettled.join("`, `")
        ));
    }
    fitter.confine(from_fn(|k| mean(rounds, |round| round.guess[k].ln()).exp()))
}
