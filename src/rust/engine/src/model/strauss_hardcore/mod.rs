//! The Strauss hard-core process (Mattfeldt et al. 2007): density proportional to βⁿ γˢ, with s
//! the number of pairs within the range, and zero if any pair is within the hard core.
//!
//! The process lives in the window alone: there are no points outside, and no wrapping.

mod chain;
mod fit;
mod kernel;
mod mixing;
mod pseudolikelihood;
mod quadrature;
mod slots;
mod start;

pub use fit::StraussFitter;

use super::{check_parameter, ChainCheck, Model, Simulation};
use crate::geometry::{ball_volume, lattice, Point, Raster, Window};
use crate::runtime::{Control, Seed, Stream};
use crate::{Error, Result};
use chain::Chain;

/// The paper's chain length, and enough steps for each point of a larger pattern.
const MIN_STEPS: usize = 100_000;
const STEPS_A_POINT: f64 = 300.0;

#[derive(Debug, Clone)]
pub struct StraussHardcore<const D: usize> {
    beta: f64,
    gamma: f64,
    range: f64,
    hardcore: f64,
    /// Added to ln β at each location.
    trend: Option<Raster<D>>,
}

impl<const D: usize> StraussHardcore<D> {
    pub fn new(beta: f64, gamma: f64, range: f64, hardcore: f64) -> Result<Self> {
        if check_parameter("range", range)? <= check_parameter("hardcore", hardcore)? {
            return Err(Error::invalid(format!(
                "`range` ({range}) must be larger than `hardcore` ({hardcore})."
            )));
        }
        let (beta, gamma) = (check_parameter("beta", beta)?, check_parameter("gamma", gamma)?);
        Ok(Self { beta, gamma, range, hardcore, trend: None })
    }

    pub fn with_trend(self, trend: Option<Raster<D>>) -> Self {
        Self { trend, ..self }
    }

    /// The distance that no pair comes within.
    fn exclusion(&self) -> f64 {
        if self.gamma == 0.0 {
            self.range
        } else {
            self.hardcore
        }
    }

    /// The mean number of points without interaction.
    fn free_count(&self, window: &Window<D>) -> f64 {
        let mean_factor = self.trend.as_ref().map_or(1.0, |trend| {
            let places = lattice(window, 4096);
            places.iter().map(|place| trend.at(place).exp()).sum::<f64>() / places.len() as f64
        });
        self.beta * mean_factor * window.volume()
    }

    /// The Poisson-saddlepoint approximation of the intensity (Baddeley and Nair 2012): the
    /// smallest root of λ = activity × exp(-λ × crowding).
    fn mean_field(&self, activity: f64, gamma: f64) -> Option<f64> {
        let (core, reach) = (ball_volume::<D>(self.hardcore), ball_volume::<D>(self.range));
        let load = activity * (core + (1.0 - gamma) * (reach - core));
        // Newton's method for w = λ × crowding, which solves w = load × exp(-w).
        let step = |w: f64, _| w - (w - load * (-w).exp()) / (1.0 + load * (-w).exp());
        (load * std::f64::consts::E > -1.0).then(|| {
            let start = (load.ln_1p() - load.ln_1p().ln_1p()).max(0.0);
            activity * (-(0..60).fold(if load > 0.0 { start } else { 0.0 }, step)).exp()
        })
    }

    fn steps(&self, window: &Window<D>, settings: Simulation) -> usize {
        settings.steps.unwrap_or_else(|| {
            let count = settings.count.map_or_else(|| self.typical_count(window), |n| n as f64);
            MIN_STEPS.max((STEPS_A_POINT * count) as usize)
        })
    }

    /// The chain whose end is a simulation.
    fn usual_chain<'a>(
        &'a self,
        window: &'a Window<D>,
        settings: Simulation,
        stream: &mut Stream,
        control: &'a Control,
    ) -> Result<Chain<'a, D>> {
        if settings.count.is_none() && self.gamma > 1.0 && self.hardcore == 0.0 {
            return Err(Error::invalid(
                "With `gamma` above 1 and no hard core, the number of points has no distribution.\n\
                 Fix it with `n`, or give a hard core.",
            ));
        }
        let mut chain = Chain::new(self, window, settings.count, control)?;
        start::spread(&mut chain, settings.count.unwrap_or(0), stream)?;
        Ok(chain)
    }
}

impl<const D: usize> Model<D> for StraussHardcore<D> {
    fn simulate(
        &self,
        window: &Window<D>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<D>>> {
        let mut chain = self.usual_chain(window, settings, stream, control)?;
        chain.run(self.steps(window, settings), stream)?;
        Ok(chain.into_points())
    }

    fn intensity(&self) -> Result<f64> {
        if self.trend.is_some() {
            return Err(Error::invalid("A model with a trend has no single intensity."));
        }
        self.mean_field(self.beta, self.gamma).ok_or(Error::invalid(
            "The attraction is so strong that the points condense, so there is no dilute \
             intensity to give.",
        ))
    }

    fn pair_correlation(&self, _r: f64) -> Result<f64> {
        Err(Error::invalid(
            "The pair correlation of a Strauss hard-core process has no formula.\n\
             `envelope_test()` gives its mean over simulations.",
        ))
    }

    /// Leaves attraction aside, so that there is always an answer.
    fn typical_count(&self, window: &Window<D>) -> f64 {
        let activity = self.free_count(window) / window.volume();
        self.mean_field(activity, self.gamma.min(1.0)).unwrap_or(activity) * window.volume()
    }

    fn check_chain(
        &self,
        window: &Window<D>,
        settings: Simulation,
        seed: Seed,
        control: &Control,
    ) -> Result<Option<ChainCheck>> {
        mixing::check(self, window, settings, seed, control).map(Some)
    }
}
