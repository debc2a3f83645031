//! The curves of a typed or inhomogeneous image, and of its simulations.

use std::ops::Range;

use super::draws::with_two_points;
use crate::geometry::{Pattern, Pixels};
use crate::model::poisson::InhomogeneousPoisson;
use crate::model::{check_simulation, each_index, Model, Simulation};
use crate::runtime::{Control, Seed, Stream};
use crate::summary::{Curve, Labellings, Statistic, TypeEstimators, TypePlan};
use crate::Result;

/// Above this many points a simulation keeps all threads busy, and many at once would not fit.
const ONE_AT_A_TIME: usize = 1 << 18;

pub enum Null<const D: usize> {
    /// The points stay, and their labels are permuted.
    Labelling,
    /// Independent Poisson types, with the plan's intensity or else a constant one. A kernel
    /// estimate is made anew for each simulation, as it was for the data.
    Poisson { fixed_counts: bool },
    /// A model of all points, which have one type.
    Model(Box<dyn Model<D>>, Simulation),
}

pub struct TypeCase<const D: usize> {
    pub pattern: Pattern<D>,
    pub labels: Vec<u8>,
    pub plan: TypePlan<D>,
    pub null: Null<D>,
}

impl<const D: usize> TypeCase<D> {
    /// Draw 0 is the data, and the others are simulations. A draw is the same in whichever block
    /// of `draws` it is made.
    pub fn curves(
        &self,
        statistics: &[Statistic],
        draws: Range<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Vec<Curve>>> {
        let Pattern { points, window } = &self.pattern;
        let estimators = TypeEstimators::new(statistics, &self.plan, window, control)?;
        let mut processes = Vec::new();
        let observed = estimators.split(points, &self.labels);
        match &self.null {
            Null::Labelling => {
                drop(observed);
                control.expect(draws.len() * statistics.len());
                let labellings = Labellings { points, labels: &self.labels, indices: draws, seed };
                return estimators.relabelled(&labellings, control);
            }
            Null::Poisson { .. } => {
                for (index, own) in observed.iter().enumerate() {
                    let constant = vec![own.len() as f64 / window.volume()];
                    let map = match estimators.weigher() {
                        Some(weigher) => weigher.map(index, own, control)?,
                        None => Pixels::new(*window.bounds(), [1; D], constant)?,
                    };
                    window.check_can_sample()?;
                    processes.push(InhomogeneousPoisson::new(&map, window, control)?);
                }
            }
            Null::Model(model, settings) => check_simulation(&**model, window, *settings, 1)?,
        }
        let simulate = |stream: &mut Stream| match &self.null {
            Null::Model(model, settings) => {
                Ok(vec![model.simulate(window, *settings, stream, control)?])
            }
            null => {
                let fixed = matches!(null, Null::Poisson { fixed_counts: true });
                let types = processes.iter().zip(&observed);
                types
                    .map(|(process, own)| {
                        process.simulate(fixed.then_some(own.len()), stream, control)
                    })
                    .collect()
            }
        };
        let enough = observed.iter().map(Vec::len).sum::<usize>() >= 2;
        let draw = |draw: usize| {
            let stream = &mut seed.child(0).child(draw).stream();
            let types = if draw == 0 || !enough {
                observed.clone()
            } else {
                with_two_points(|| simulate(stream), |types| types.iter().map(Vec::len).sum())?
            };
            estimators.estimate(types, control).inspect(|_| control.advance(1))
        };
        control.expect(draws.len());
        if points.len() > ONE_AT_A_TIME {
            draws.map(draw).collect()
        } else {
            each_index(draws, draw)
        }
    }
}
