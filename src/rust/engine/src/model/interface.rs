//! What a model gives to the rest of the engine: it prepares a sampler, and a fitter makes it.

use std::ops::Range;

use crate::error::check_size;
use crate::geometry::{Cells, Details, Pattern, Point, Raster, Window};
use crate::runtime::{check_memory, each_index, Control, Seed, Stream};
use crate::summary::Correction;
use crate::{Error, Result};

/// The most points in one simulated pattern, or in all those returned together.
const MAX_POINTS: f64 = 1e8;

pub trait Model<const D: usize>: Sync {
    /// Builds, once for all replicates, what simulations in `scene` need.
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>>;

    /// The mean number of points in unit volume, away from any boundary.
    fn intensity(&self, _control: &Control) -> Result<f64> {
        Err(no_formula("intensity"))
    }

    fn pair_correlation(&self, _r: f64) -> Result<f64> {
        Err(no_formula("pair correlation"))
    }

    /// The conditional intensity of each type, given the cells of the pattern: at each of some
    /// places, or else at each cell given the others.
    fn given_others(
        &self,
        _pattern: &Pattern<D>,
        _places: Option<&[Point<D>]>,
        _correction: Correction,
        _control: &Control,
    ) -> Result<Vec<f64>> {
        Err(no_formula("conditional intensity"))
    }
}

fn no_formula(moment: &str) -> Error {
    Error::invalid(format!(
        "This model has no formula for its {moment}.\n\
         Estimate it from simulations, as `envelope_test()` does."
    ))
}

pub fn no_single_intensity() -> Error {
    Error::invalid("A model with a trend has no single intensity.\nMap it with `predict()`.")
}

pub trait Fitter<const D: usize>: Sync {
    /// One fit to all of `patterns`.
    fn fit(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit>;

    /// The model that `fit` stands for in `pattern`, which was among those fitted.
    fn model(&self, fit: &Fit, pattern: &Pattern<D>) -> Result<Box<dyn Model<D>>>;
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
    /// By the names that the model's constructor gives them. A vector repeats its name.
    pub parameters: Vec<(&'static str, f64)>,
    /// What tests of groups take in place of some parameters: each rises with its parameter, and
    /// has a mean that hardly depends on the number of cells.
    pub compared: Vec<(&'static str, f64)>,
    /// Further results, such as a profile.
    pub details: Details,
    /// Reasons not to take the estimates at face value.
    pub cautions: Vec<String>,
}

impl Fit {
    /// NaN, which no model accepts, if there is no such parameter.
    pub fn parameter(&self, name: &str) -> f64 {
        self.parameters.iter().find(|entry| entry.0 == name).map_or(f64::NAN, |entry| entry.1)
    }

    pub fn all(&self, name: &str) -> Vec<f64> {
        self.parameters.iter().filter(|entry| entry.0 == name).map(|entry| entry.1).collect()
    }

    /// Of the trend's covariates, if it has one.
    pub fn slopes(&self) -> Vec<f64> {
        self.detail("trend").get(1..).unwrap_or_default().to_vec()
    }

    pub fn detail(&self, name: &str) -> &[f64] {
        self.details.iter().find(|entry| entry.0 == name).map_or(&[], |entry| &entry.1)
    }
}

/// Where and how a model is simulated.
#[derive(Clone, Copy)]
pub struct Scene<'a, const D: usize> {
    pub window: &'a Window<D>,
    pub covariates: &'a [Raster<D>],
    /// The observed ones, for a model that keeps something of them.
    pub cells: &'a Cells<D>,
    pub settings: Simulation,
    pub control: &'a Control,
}

impl<'a, const D: usize> Scene<'a, D> {
    pub fn new(image: &'a Pattern<D>, settings: Simulation, control: &'a Control) -> Self {
        let Pattern { cells, window, covariates } = image;
        Self { window, covariates, cells, settings, control }
    }

    /// The fixed number of points, or else their `typical` one.
    pub fn count_or(&self, typical: f64) -> f64 {
        self.settings.count.map_or(typical, |count| count as f64)
    }

    /// `typical` is roughly how many points `draw` gives when their number is free.
    pub fn sampler<T: Into<Cells<D>>>(
        self,
        typical: f64,
        draw: impl Fn(&mut Stream) -> Result<T> + Sync + 'a,
    ) -> Result<Sampler<'a, D>> {
        let count = self.count_or(typical) + 100.0;
        check_points(count)?;
        self.window.check_can_sample()?;
        let draw = Box::new(move |stream: &mut Stream| draw(stream).map(T::into));
        Ok(Sampler { count, draw, relabel: None, partial: false, chain: None })
    }

    /// For a model that keeps the positions and the number of each type, and draws only the types.
    pub fn relabeller(
        self,
        relabel: impl Fn(&mut Stream) -> Vec<u8> + Clone + Sync + 'a,
    ) -> Sampler<'a, D> {
        let (points, types) = (&self.cells.points, relabel.clone());
        let draw = Box::new(move |stream: &mut Stream| {
            Ok(Cells { types: types(stream), ..points.clone().into() })
        });
        Sampler {
            count: points.len() as f64,
            draw,
            relabel: Some(Box::new(relabel)),
            partial: false,
            chain: None,
        }
    }
}

type Draw<'a, T> = Box<dyn Fn(&mut Stream) -> T + Sync + 'a>;

pub struct Sampler<'a, const D: usize> {
    /// About how many points a draw has.
    pub count: f64,
    pub draw: Draw<'a, Result<Cells<D>>>,
    /// The types alone, if nothing else is drawn.
    pub relabel: Option<Draw<'a, Vec<u8>>>,
    /// Whether draws cover only parts of the window.
    pub partial: bool,
    chain: Option<Box<dyn Fn(Seed) -> Result<ChainCheck> + Sync + 'a>>,
}

impl<'a, const D: usize> Sampler<'a, D> {
    /// For draws from a Markov chain: `check` says how long it runs, and whether that is enough.
    pub fn with_chain(self, check: impl Fn(Seed) -> Result<ChainCheck> + Sync + 'a) -> Self {
        Self { chain: Some(Box::new(check)), ..self }
    }

    /// The check of the chain, which goes with the first `block` of a series.
    pub fn check_chain(&self, block: &Range<usize>, seed: Seed) -> Result<Option<ChainCheck>> {
        self.chain
            .as_ref()
            .filter(|_| block.start == 0)
            .map(|check| check(seed.child(1)))
            .transpose()
    }

    /// A block of independent patterns.
    pub fn many(
        &self,
        block: Range<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Cells<D>>> {
        check_points(self.count * block.len() as f64)?;
        control.expect(block.len());
        each_index(block, |index| {
            control.check()?;
            (self.draw)(&mut seed.child(0).child(index).stream()).inspect(|_| control.advance(1))
        })
    }
}

pub fn check_points(count: f64) -> Result<()> {
    let cure = "Check that model and window use the same unit, or simulate less at a time.";
    check_size("The number of simulated points", count, MAX_POINTS, cure)?;
    check_memory("The simulated points", 64.0 * count, cure)
}
