//! The intensity, which has no formula, from the inside of a long chain in a large box.

use super::process::{Process, StraussHardcore, MARGIN};
use super::start;
use crate::geometry::{Cuboid, Pattern, Window};
use crate::model::interface::{Scene, Simulation};
use crate::runtime::{replicates, Control, Seed, Stream};
use crate::{Error, Result};

/// About so many points are counted, so many times in each chain.
const POINTS: f64 = 1000.0;
const READINGS: usize = 60;
const CHAINS: usize = 2;

pub(super) fn simulated<const D: usize>(
    model: &StraussHardcore<D>,
    control: &Control,
) -> Result<f64> {
    let condensed = || {
        Error::invalid(
            "The attraction is so strong that the points condense, so there is no dilute \
             intensity to give.",
        )
    };
    let rough = model.mean_field(model.beta, model.gamma).ok_or_else(condensed)?;
    // Where points hardly meet, the approximation is better than a simulation.
    let alone = model.mean_field(model.beta, 0.0).is_some_and(|least| least > 0.95 * model.beta);
    if alone || model.gamma == 1.0 && model.hardcore == 0.0 {
        return Ok(rough);
    }
    let inside = Cuboid::new([0.0; D], [(POINTS / rough).powf(1.0 / D as f64); D])?;
    let reach = if model.gamma == 1.0 { model.hardcore } else { model.range };
    let image = Pattern::new(Vec::new(), Window::cuboid(inside.dilated((MARGIN + 1.0) * reach)))?;
    let model = StraussHardcore { surrounded: false, ..model.clone() };
    let process = Process::new(&model, Scene::new(&image, Simulation::default(), control))?;
    let count = |stream: &mut Stream| {
        let (mut chain, mut count) = (start::usual(&process, stream)?, 0);
        chain.run(process.steps, stream)?;
        for _ in 0..READINGS {
            chain.run(process.steps / READINGS, stream)?;
            count += chain.points().iter().filter(|at| inside.boundary_distance(at) > 0.0).count();
        }
        Ok(count as f64)
    };
    match replicates(CHAINS, Seed::new(0), count) {
        Err(Error::Runaway { .. }) => Err(condensed()),
        counts => Ok(counts?.iter().sum::<f64>() / (CHAINS * READINGS) as f64 / inside.volume()),
    }
}
