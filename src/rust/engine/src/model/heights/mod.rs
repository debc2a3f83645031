//! The Markov field of heights given planar positions (Konstantinou and Särkkä 2022): density
//! proportional to γˢ, with s the number of pairs within an upright cylinder of each other, and
//! zero if any pair is within the hard core.

mod chain;
mod fit;
mod lengths;

pub use fit::HeightsFitter;

use super::mixing::{Level, READINGS};
use super::{check_parameter, replicates, ChainCheck, Fit, Model, Simulation};
use crate::geometry::{Point, Window};
use crate::runtime::{Control, Seed, Stream};
use crate::{Error, Result};
use chain::Chain;

/// A step of the chain is a sweep over all points.
const SWEEPS: usize = 200;
const CHAINS_A_START: usize = 4;

#[derive(Debug, Clone, Copy)]
pub struct HeightField {
    gamma: f64,
    radius: f64,
    half_height: f64,
    hardcore: f64,
}

pub(super) fn planar(point: &Point<3>) -> Point<2> {
    [point[0], point[1]]
}

pub(super) fn floor_area(window: &Window<3>) -> f64 {
    window.bounds().sides()[..2].iter().product()
}

/// The given positions, or else `count` uniform ones.
pub(super) fn positions(
    given: Option<&[Point<2>]>,
    count: usize,
    window: &Window<3>,
    stream: &mut Stream,
) -> Vec<Point<2>> {
    given
        .map_or_else(|| (0..count).map(|_| planar(&window.sample(stream))).collect(), <[_]>::to_vec)
}

pub(super) fn no_formula() -> Error {
    Error::invalid(
        "This model has no formula for its intensity or pair correlation.\n\
         `envelope_test()` gives means over simulations.",
    )
}

impl HeightField {
    pub(super) fn of(fit: &Fit) -> Result<Self> {
        let value = |name| fit.parameter(name);
        Self::new(value("gamma"), value("radius"), value("half_height"), value("hardcore"))
    }

    pub fn new(gamma: f64, radius: f64, half_height: f64, hardcore: f64) -> Result<Self> {
        Ok(Self {
            gamma: check_parameter("gamma", gamma)?,
            radius: check_parameter("radius", radius)?,
            half_height: check_parameter("half_height", half_height)?,
            hardcore: check_parameter("hardcore", hardcore)?,
        })
    }

    /// Gives each position a height in the window.
    pub fn lift(
        &self,
        positions: &[Point<2>],
        window: &Window<3>,
        sweeps: Option<usize>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<3>>> {
        let mut chain = Chain::new(self, positions, window, control)?;
        chain.scatter(stream);
        chain.run(sweeps.unwrap_or(SWEEPS), stream)?;
        chain.check_hardcore()?;
        Ok(positions.iter().zip(chain.heights()).map(|(&[x, y], &z)| [x, y, z]).collect())
    }

    /// Chains from uniform heights must agree with longer ones that start in one layer.
    pub(super) fn check(
        &self,
        positions: &[Point<2>],
        window: &Window<3>,
        sweeps: Option<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<ChainCheck> {
        let steps = sweeps.unwrap_or(SWEEPS);
        let level = |layered: bool| {
            let sweeps = if layered { 5 * steps.max(SWEEPS) } else { steps };
            let trace = |stream: &mut Stream| {
                let mut chain = Chain::new(self, positions, window, control)?;
                if layered {
                    chain.layer(stream)
                } else {
                    chain.scatter(stream)
                }
                let interval = sweeps / 4 / READINGS;
                chain.run(sweeps - interval * READINGS, stream)?;
                (0..READINGS)
                    .map(|_| chain.run(interval, stream).map(|()| chain.pairs() as f64))
                    .collect()
            };
            replicates(CHAINS_A_START, seed.child(layered.into()), trace).map(|all| Level::of(&all))
        };
        let (usual, other) = (level(false)?, level(true)?);
        let doubt = usual.disagrees_with(other).then(|| {
            let [usual, other] = [usual, other].map(|level| 2.0 * level.mean / positions.len() as f64);
            format!("a point ends with {usual:.2} neighbours from uniform heights, but {other:.2} from one layer")
        });
        Ok(ChainCheck { steps, doubt })
    }
}

/// The field over given positions, or else over uniform ones.
pub struct Heights {
    pub field: HeightField,
    pub positions: Option<Vec<Point<2>>>,
}

impl Heights {
    fn positions(
        &self,
        window: &Window<3>,
        settings: Simulation,
        stream: &mut Stream,
    ) -> Vec<Point<2>> {
        positions(self.positions.as_deref(), settings.count.unwrap_or(0), window, stream)
    }
}

impl Model<3> for Heights {
    fn simulate(
        &self,
        window: &Window<3>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<3>>> {
        self.field.lift(
            &self.positions(window, settings, stream),
            window,
            settings.steps,
            stream,
            control,
        )
    }

    fn intensity(&self) -> Result<f64> {
        Err(no_formula())
    }

    fn pair_correlation(&self, _r: f64) -> Result<f64> {
        Err(no_formula())
    }

    fn typical_count(&self, _window: &Window<3>) -> f64 {
        self.positions.as_ref().map_or(0, Vec::len) as f64
    }

    fn check_chain(
        &self,
        window: &Window<3>,
        settings: Simulation,
        seed: Seed,
        control: &Control,
    ) -> Result<Option<ChainCheck>> {
        let positions = self.positions(window, settings, &mut seed.child(2).stream());
        self.field.check(&positions, window, settings.steps, seed, control).map(Some)
    }
}
