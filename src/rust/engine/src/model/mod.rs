//! Point process models: one folder each, behind two small traits.

pub mod elliptical_cluster;
pub mod heights;
pub mod matern_hardcore;
mod mixing;
pub mod nerve_fibres;
pub mod poisson;
pub mod strauss_hardcore;
pub mod thinned_cox;

use rayon::prelude::*;

use crate::error::check_size;
use crate::geometry::{Pattern, Point, Window};
use crate::neighbours::smallest_distance;
use crate::runtime::{Control, Seed, Stream};
use crate::{Error, Result};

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

#[cfg(test)]
impl Fit {
    pub fn parameter(&self, name: &str) -> f64 {
        self.parameters.iter().find(|entry| entry.0 == name).unwrap().1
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
    let mut results: Vec<Option<T>> = (0..count).map(|_| None).collect();
    let failure = results.par_iter_mut().enumerate().find_map_first(|(index, result)| {
        replicate(&mut seed.child(index).stream()).map(|value| *result = Some(value)).err()
    });
    failure.map_or_else(|| Ok(results.into_iter().flatten().collect()), Err)
}

/// Independent patterns, and the check of the chain that made them.
pub fn simulate_many<const D: usize>(
    model: &dyn Model<D>,
    window: &Window<D>,
    settings: Simulation,
    count: usize,
    seed: Seed,
    control: &Control,
) -> Result<(Vec<Vec<Point<D>>>, Option<ChainCheck>)> {
    let simulate = |stream: &mut Stream| model.simulate(window, settings, stream, control);
    simulate_each(model, window, settings, count, seed, control, simulate)
}

/// The same for a model whose `simulate` gives more than points.
pub fn simulate_each<const D: usize, T: Send>(
    model: &dyn Model<D>,
    window: &Window<D>,
    settings: Simulation,
    count: usize,
    seed: Seed,
    control: &Control,
    simulate: impl Fn(&mut Stream) -> Result<T> + Sync,
) -> Result<(Vec<T>, Option<ChainCheck>)> {
    check_simulation(model, window, settings, count)?;
    control.expect(count);
    let patterns = replicates(count, seed.child(0), |stream| {
        control.check()?;
        simulate(stream).inspect(|_| control.advance(1))
    })?;
    Ok((patterns, model.check_chain(window, settings, seed.child(1), control)?))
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
