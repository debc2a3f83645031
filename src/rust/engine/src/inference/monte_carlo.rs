//! The envelope test of a model, on each image of a study and on the pooled curves.

use std::mem::take;

use super::check_values;
use super::envelope::{global_test, GlobalTest, TestSettings};
use super::pooling::{Pool, Weighting};
use super::ranks::CurveSet;
use crate::geometry::Pattern;
use crate::model::{check_simulation, replicates, ChainCheck, Model, Simulation};
use crate::runtime::{Control, Seed};
use crate::summary::{Curve, Estimators, Statistic, Transform};
use crate::{Error, Result};

/// How often a simulation with too few points for a curve is drawn again.
const REDRAWS: usize = 1000;

/// Where an image stands in the study. A subject belongs to one group.
#[derive(Debug, Clone, Copy)]
pub struct Image {
    pub subject: usize,
    pub group: usize,
}

/// The curves of an image's data, first, and of its simulations.
pub struct Draws {
    pub curves: Vec<Vec<Curve>>,
    pub chain: Option<ChainCheck>,
}

pub struct ImageTest {
    pub test: GlobalTest,
    pub chain: Option<ChainCheck>,
}

pub struct StudyTest {
    /// An image that fails is left out of the pooled tests.
    pub images: Vec<Result<ImageTest>>,
    /// `None` where nothing was pooled.
    pub groups: Vec<Option<GlobalTest>>,
    pub all: Option<GlobalTest>,
}

pub fn simulate_curves<const D: usize>(
    Pattern { points, window }: &Pattern<D>,
    model: &dyn Model<D>,
    settings: Simulation,
    statistics: &[Statistic],
    simulations: usize,
    seed: Seed,
    control: &Control,
) -> Result<Draws> {
    check_simulation(model, window, settings, 1)?;
    let estimators = Estimators::new(statistics, window, control)?;
    let mut curves = vec![estimators.estimate(points, control)?];
    curves.extend(replicates(simulations, seed.child(0), |stream| {
        // The data were tested only because they have two points, so the same is asked here.
        for _ in 0..REDRAWS {
            let points = model.simulate(window, settings, stream, control)?;
            if points.len() >= 2 {
                return estimators.estimate(&points, control).inspect(|_| control.advance(1));
            }
        }
        Err(Error::invalid(
            "The model hardly ever puts two points in this window.\n\
             Check that model and pattern use the same unit.",
        ))
    })?);
    Ok(Draws { curves, chain: model.check_chain(window, settings, seed.child(1), control)? })
}

/// One pool for the data and for each simulation.
#[derive(Clone, Default)]
struct Pools(Vec<Pool>);

impl Pools {
    fn add(&mut self, draws: &[Vec<Curve>], weighting: Weighting) {
        self.0.resize(self.0.len().max(draws.len()), Pool::default());
        self.0.iter_mut().zip(draws).for_each(|(pool, curves)| pool.add(curves, weighting));
    }

    fn finish(self) -> Vec<Vec<Curve>> {
        self.0.into_iter().map(Pool::finish).collect()
    }
}

/// Tests the curves that `draw` gives for each image. Images are taken one at a time, so memory
/// does not grow with their number.
pub fn test_images(
    images: &[Image],
    functions: &[(&[f64], Transform)],
    simulations: usize,
    settings: TestSettings,
    weighting: Weighting,
    mut draw: impl FnMut(usize) -> Result<Draws>,
    control: &Control,
) -> Result<StudyTest> {
    settings.check(simulations + 1)?;
    let group_count = images.iter().map(|image| image.group + 1).max().unwrap_or(0);
    let values: usize = functions.iter().map(|function| function.0.len() + 16).sum();
    let copies = if images.len() > 1 { group_count + 2 } else { 1 };
    check_values((simulations + 1) as f64 * (values * copies) as f64)?;
    control.expect(images.len() * (simulations + 1));

    let transforms: Vec<Transform> = functions.iter().map(|function| function.1).collect();
    let test = |draws: &[Vec<Curve>]| {
        let draws: Vec<_> = draws.iter().map(|c| Transform::apply_all(&transforms, c)).collect();
        let set = |(index, (r, _)): (usize, &(&[f64], _))| {
            CurveSet::new(
                r,
                &draws.iter().map(|draw| &draw[index][..]).collect::<Vec<_>>(),
                control,
            )
        };
        global_test(
            &functions.iter().enumerate().map(set).collect::<Result<Vec<_>>>()?,
            settings,
            control,
        )
    };

    let mut order: Vec<usize> = (0..images.len()).collect();
    order.sort_by_key(|&index| images[index].subject);
    let mut results: Vec<Result<ImageTest>> =
        images.iter().map(|_| Err(Error::Cancelled)).collect();
    let (mut groups, mut all) = (vec![Pools::default(); group_count], Pools::default());
    let mut subject = Pools::default();
    for members in order.chunk_by(|&a, &b| images[a].subject == images[b].subject) {
        for &index in members {
            results[index] = draw(index).and_then(|Draws { curves, chain }| {
                let test = test(&curves)?;
                if images.len() > 1 {
                    subject.add(&curves, Weighting::Size);
                }
                Ok(ImageTest { test, chain })
            });
            control.advance(1);
            control.check()?;
        }
        let curves = take(&mut subject).finish();
        groups[images[members[0]].group].add(&curves, weighting);
        all.add(&curves, weighting);
    }
    let test_pools =
        |pools: Pools| (!pools.0.is_empty()).then(|| test(&pools.finish())).transpose();
    Ok(StudyTest {
        images: results,
        groups: groups.into_iter().map(test_pools).collect::<Result<_>>()?,
        all: test_pools(all)?,
    })
}
