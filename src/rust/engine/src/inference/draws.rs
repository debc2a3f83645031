//! The curves of an image and of its simulations.

use std::ops::Range;

use crate::geometry::Pattern;
use crate::model::{check_simulation, each_index, ChainCheck, Model, Simulation};
use crate::runtime::{Control, Seed};
use crate::summary::{Curve, Estimators, Statistic};
use crate::{Error, Result};

/// How often a simulation with too few points for a curve is drawn again.
const REDRAWS: usize = 1000;

/// An image, and what is simulated in its place.
pub struct Case<const D: usize> {
    pub pattern: Pattern<D>,
    pub model: Box<dyn Model<D>>,
    pub settings: Simulation,
}

pub struct Draws {
    pub curves: Vec<Vec<Curve>>,
    pub chain: Option<ChainCheck>,
}

/// Repeats `simulate` until the `count` of its points is two or more. The data were tested only
/// because they have two points, so the same is asked of simulations.
pub(super) fn with_two_points<T>(
    mut simulate: impl FnMut() -> Result<T>,
    count: impl Fn(&T) -> usize,
) -> Result<T> {
    for _ in 0..REDRAWS {
        let simulation = simulate()?;
        if count(&simulation) >= 2 {
            return Ok(simulation);
        }
    }
    Err(Error::invalid(
        "The model hardly ever puts two points in this window.\n\
         Check that model and pattern use the same unit.",
    ))
}

impl<const D: usize> Case<D> {
    /// Draw 0 is the data, and the others are simulations. A draw is the same in whichever block
    /// of `draws` it is made.
    pub(super) fn curves(
        &self,
        statistics: &[Statistic],
        draws: Range<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Vec<Curve>>> {
        let Self { pattern: Pattern { points, window }, model, settings } = self;
        check_simulation(&**model, window, *settings, 1)?;
        let estimators = Estimators::new(statistics, window, control)?;
        each_index(draws, |draw| {
            let curves = if draw == 0 {
                estimators.estimate(points, control)
            } else {
                let stream = &mut seed.child(0).child(draw - 1).stream();
                let simulate = || model.simulate(window, *settings, stream, control);
                estimators.estimate(&with_two_points(simulate, Vec::len)?, control)
            };
            control.advance(1);
            control.check().and(curves)
        })
    }
}

/// A block of draws. The one that holds the data also checks the model's chain.
pub fn simulate_curves<const D: usize>(
    case: &Case<D>,
    statistics: &[Statistic],
    draws: Range<usize>,
    seed: Seed,
    control: &Control,
) -> Result<Draws> {
    control.expect(draws.len());
    let curves = case.curves(statistics, draws.clone(), seed, control)?;
    let check =
        || case.model.check_chain(&case.pattern.window, case.settings, seed.child(1), control);
    Ok(Draws { curves, chain: if draws.start == 0 { check()? } else { None } })
}
