//! Point process models: one folder each, behind two small traits.

pub mod heights;
pub mod matern_hardcore;
mod mixing;
pub mod nerve_fibres;
pub mod poisson;
pub mod strauss_hardcore;
pub mod thinned_cox;

use std::ops::Range;

use rayon::prelude::*;

use crate::error::check_size;
use crate::geometry::{Pattern, Point, Window};
use crate::neighbours::smallest_distance;
use crate::runtime::{Control, Seed, Stream};
use crate::{Error, Result};
use nerve_fibres::Tree;

/// The most points in one simulated pattern, or in all those returned together.
const MAX_POINTS: f64 = 1e8;

pub trait Model<const D: usize>: Sync {
    fn simulate(
        &self,
        window: &Window<D>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<D>>>;

    /// A simulation with the trees that its points end, if the model has any.
    fn simulate_traced(
        &self,
        window: &Window<D>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Vec<Point<D>>, Vec<Tree>)> {
        Ok((self.simulate(window, settings, stream, control)?, Vec::new()))
    }

    /// The mean number of points in unit volume, away from any boundary.
    fn intensity(&self) -> Result<f64>;

    fn pair_correlation(&self, r: f64) -> Result<f64>;

    /// Roughly how many points a simulation has when their number is free.
    fn typical_count(&self, window: &Window<D>) -> f64;

    /// For a model simulated by a Markov chain: how long it runs, and whether that is enough.
    fn check_chain(
        &self,
        _window: &Window<D>,
        _settings: Simulation,
        _seed: Seed,
        _control: &Control,
    ) -> Result<Option<ChainCheck>> {
        Ok(None)
    }
}

pub trait Fitter<const D: usize>: Sync {
    /// One fit to all of `patterns`.
    fn fit(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit>;

    /// The same fit to simulations, each with the trees from [`Model::simulate_traced`].
    fn fit_traced(
        &self,
        patterns: &[Pattern<D>],
        _trees: Vec<Vec<Tree>>,
        control: &Control,
    ) -> Result<Fit> {
        self.fit(patterns, control)
    }

    /// The model that `fit` stands for in `pattern`, which was number `image` of those fitted.
    fn model(&self, fit: &Fit, image: usize, pattern: &Pattern<D>) -> Result<Box<dyn Model<D>>>;
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Simulation {
    /// Fixes the number of points.
    pub count: Option<usize>,
    /// The length of a Markov chain.
    pub steps: Option<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct ChainCheck {
    pub steps: usize,
    /// Why the chain seems not to have mixed, if it does.
    pub doubt: Option<String>,
}

#[derive(Debug, Clone, Default)]
pub struct Fit {
    /// By the names that the model's constructor gives them.
    pub parameters: Vec<(&'static str, f64)>,
    /// Further results, such as a profile.
    pub details: Vec<(&'static str, Vec<f64>)>,
    /// Reasons not to take the estimates at face value.
    pub cautions: Vec<String>,
}

impl Fit {
    /// NaN, which no model accepts, if there is no such parameter.
    pub fn parameter(&self, name: &str) -> f64 {
        self.parameters.iter().find(|entry| entry.0 == name).map_or(f64::NAN, |entry| entry.1)
    }

    pub fn detail(&self, name: &str) -> &[f64] {
        self.details.iter().find(|entry| entry.0 == name).map_or(&[], |entry| &entry.1)
    }
}

/// Bounds the memory of `patterns` simulations held at once, and checks that they can be made.
pub fn check_simulation<const D: usize>(
    model: &dyn Model<D>,
    window: &Window<D>,
    settings: Simulation,
    patterns: usize,
) -> Result<()> {
    let count = settings.count.map_or_else(|| model.typical_count(window), |count| count as f64);
    check_points((count + 100.0) * patterns as f64)?;
    window.check_can_sample()
}

fn check_points(count: f64) -> Result<()> {
    let cure = "Check that model and window use the same unit, or simulate less at a time.";
    check_size("The number of simulated points", count, MAX_POINTS, cure)
}

/// Runs `replicate` with each of `count` streams. Of several errors the first is returned, so
/// that even a failure does not depend on the threads.
pub fn replicates<T: Send>(
    count: usize,
    seed: Seed,
    replicate: impl Fn(&mut Stream) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    each_index(0..count, |index| replicate(&mut seed.child(index).stream()))
}

/// Runs `work` for each of `indices` on all threads, and returns the first error if any.
pub fn each_index<T: Send>(
    indices: Range<usize>,
    work: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let mut results: Vec<Option<T>> = indices.clone().map(|_| None).collect();
    let failure = results.par_iter_mut().enumerate().find_map_first(|(offset, result)| {
        work(indices.start + offset).map(|value| *result = Some(value)).err()
    });
    failure.map_or_else(|| Ok(results.into_iter().flatten().collect()), Err)
}

/// A block of independent patterns, and with the first block the check of the chain that made them.
pub fn simulate_many<const D: usize>(
    model: &dyn Model<D>,
    window: &Window<D>,
    settings: Simulation,
    block: Range<usize>,
    seed: Seed,
    control: &Control,
) -> Result<(Vec<Vec<Point<D>>>, Option<ChainCheck>)> {
    let simulate = |stream: &mut Stream| model.simulate(window, settings, stream, control);
    simulate_each(model, window, settings, block, seed, control, simulate)
}

/// The same for a model whose `simulate` gives more than points.
pub fn simulate_each<const D: usize, T: Send>(
    model: &dyn Model<D>,
    window: &Window<D>,
    settings: Simulation,
    block: Range<usize>,
    seed: Seed,
    control: &Control,
    simulate: impl Fn(&mut Stream) -> Result<T> + Sync,
) -> Result<(Vec<T>, Option<ChainCheck>)> {
    check_simulation(model, window, settings, block.len())?;
    control.expect(block.len());
    let patterns = each_index(block.clone(), |index| {
        control.check()?;
        simulate(&mut seed.child(0).child(index).stream()).inspect(|_| control.advance(1))
    })?;
    let check = || model.check_chain(window, settings, seed.child(1), control);
    Ok((patterns, if block.start == 0 { check()? } else { None }))
}

fn total_count<const D: usize>(patterns: &[Pattern<D>]) -> usize {
    patterns.iter().map(|pattern| pattern.points.len()).sum()
}

fn pooled_intensity<const D: usize>(patterns: &[Pattern<D>]) -> f64 {
    let volume: f64 = patterns.iter().map(|pattern| pattern.window.volume()).sum();
    total_count(patterns) as f64 / volume
}

/// Checks a given hard core against the data, or estimates one.
///
/// The smallest distance itself would give the data probability zero, so the estimate shrinks it
/// by n / (n + 1).
fn resolve_hardcore<const D: usize>(
    given: Option<f64>,
    patterns: &[Pattern<D>],
    control: &Control,
) -> Result<f64> {
    let mut smallest = f64::INFINITY;
    for pattern in patterns {
        smallest = smallest.min(smallest_distance(&pattern.points, control)?);
    }
    let n = total_count(patterns) as f64;
    match given {
        _ if smallest.is_infinite() => Err(Error::Unidentifiable(
            "No pattern has two points, so nothing is known of their interaction.".into(),
        )),
        Some(hardcore) if hardcore > 0.0 && hardcore >= smallest => Err(Error::invalid(format!(
            "Two points are {} apart, which a hard core of {hardcore} forbids.\n\
             Give a smaller `hardcore`, or leave it out to have it estimated.",
            significant(smallest)
        ))),
        Some(hardcore) => Ok(hardcore),
        None => Ok(smallest * n / (n + 1.0)),
    }
}

const COINCIDENT_POINTS: &str = "Some points coincide, so the estimated hard core is zero.";

/// Four significant digits, for messages.
fn significant(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

fn check_parameter(name: &str, value: f64) -> Result<f64> {
    if value >= 0.0 && value.is_finite() {
        Ok(value)
    } else {
        Err(Error::invalid(format!("`{name}` must be finite and not negative, but is {value}.")))
    }
}
