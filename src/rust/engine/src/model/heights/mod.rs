//! The Markov field of heights given planar positions (Konstantinou and Särkkä 2022): density
//! proportional to γˢ, with s the number of pairs within an upright cylinder of each other, and
//! zero if any pair is within the hard core.

mod chain;
mod columns;
mod fit;
mod lengths;

pub use chain::HeightField;
pub(super) use columns::Column;
pub use fit::HeightsFitter;

use super::mixing::{Level, READINGS};
use crate::geometry::{planar, read_points, Point, Window};
use crate::model::interface::{ChainCheck, Model, Sampler, Scene};
use crate::runtime::{replicates, Record, Seed, Stream};
use crate::Result;
use chain::Chain;

/// A step of the chain is a sweep over all points.
const SWEEPS: usize = 200;
const CHAINS_A_START: usize = 4;

pub(super) fn floor_area(window: &Window<3>) -> f64 {
    window.floor().map_or(f64::NAN, |floor| floor.volume())
}

/// The given positions, or else `count` uniform ones.
pub(super) fn positions<const D: usize>(
    given: Option<&[Point<2>]>,
    count: usize,
    window: &Window<D>,
    stream: &mut Stream,
) -> Vec<Point<2>> {
    given
        .map_or_else(|| (0..count).map(|_| planar(&window.sample(stream))).collect(), <[_]>::to_vec)
}

impl HeightField {
    /// Gives each position a height in the window.
    pub fn lift(
        &self,
        positions: &[Point<2>],
        scene: Scene<3>,
        stream: &mut Stream,
    ) -> Result<Vec<Point<3>>> {
        let mut chain = Chain::new(self, positions, scene.window, scene.control)?;
        chain.scatter(stream);
        chain.run(scene.settings.steps.unwrap_or(SWEEPS), stream)?;
        chain.check_hardcore()?;
        Ok(positions.iter().zip(chain.heights()).map(|(&[x, y], &z)| [x, y, z]).collect())
    }

    /// Chains from uniform heights must agree with longer ones that start in one layer.
    pub(super) fn check(
        &self,
        positions: &[Point<2>],
        scene: Scene<3>,
        seed: Seed,
    ) -> Result<ChainCheck> {
        let steps = scene.settings.steps.unwrap_or(SWEEPS);
        let level = |layered: bool| {
            let sweeps = if layered { 5 * steps.max(SWEEPS) } else { steps };
            let trace = |stream: &mut Stream| {
                let mut chain = Chain::new(self, positions, scene.window, scene.control)?;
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
    pub fn read(record: &impl Record) -> Result<Self> {
        let field = HeightField::by_name(|name| record.number(name))?;
        Ok(Self { field, positions: record.within("at", read_points)? })
    }
}

impl Model<3> for Heights {
    fn prepare<'a>(&'a self, scene: Scene<'a, 3>) -> Result<Sampler<'a, 3>> {
        let (given, count) = (self.positions.as_deref(), scene.settings.count.unwrap_or(0));
        let place = move |stream: &mut Stream| positions(given, count, scene.window, stream);
        let typical = given.map_or(0, <[_]>::len) as f64;
        let draw = move |stream: &mut Stream| self.field.lift(&place(stream), scene, stream);
        let check =
            move |seed: Seed| self.field.check(&place(&mut seed.child(2).stream()), scene, seed);
        Ok(scene.sampler(typical, draw)?.with_chain(check))
    }
}
