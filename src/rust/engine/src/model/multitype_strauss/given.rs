//! The types given all positions and the number of each type, by swaps of two cells' types.

use std::sync::Arc;

use rand::seq::SliceRandom;
use rand::Rng;
use rand_distr::Exp1;

use crate::geometry::{Pattern, Point};
use crate::model::gibbs::Interaction;
use crate::model::interface::{ChainCheck, Model, Sampler, Scene};
use crate::model::mixing::{Level, READINGS};
use crate::neighbours::Grid;
use crate::runtime::{check_memory, replicates, Control, Seed, Stream};
use crate::summary::Correction;
use crate::{Error, Result};

const MIN_STEPS: usize = 20_000;
const STEPS_A_CELL: usize = 100;
/// Stands for the logarithm of a γ of zero.
const FORBIDDEN: f64 = -50.0;

pub struct GivenPositions(pub Interaction);

struct Field<'a> {
    /// The cells of the model's types, from left to right. Any others stay as they are.
    members: Vec<usize>,
    observed: &'a [u8],
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    /// ln γ of each type with every possible one.
    logs: Vec<[f64; 256]>,
    steps: usize,
    control: &'a Control,
}

impl<'a> Field<'a> {
    fn new<const D: usize>(model: &Interaction, scene: Scene<'a, D>) -> Result<Self> {
        let (Scene { cells, control, .. }, types) = (scene, model.betas.len());
        if cells.types.is_empty() {
            return Err(Error::invalid(
                "A conditional fit only draws the types of given cells.\n\
                 To simulate positions too, fit without `conditional`.",
            ));
        }
        let grid = Grid::new(&cells.points, model.ranges[0]);
        let (mut starts, mut neighbours) = (vec![0], Vec::new());
        for (index, point) in cells.points.iter().enumerate() {
            control.check()?;
            check_memory(
                "The neighbours",
                8.0 * neighbours.len() as f64,
                "Use a smaller `range`.",
            )?;
            grid.for_each_near(point, |other, _, _| {
                neighbours.extend((other != index).then_some(other as u32));
            });
            starts.push(neighbours.len());
        }
        let log = |a, b| if b < types { model.gamma(a, b, 0).ln().max(FORBIDDEN) } else { 0.0 };
        let mut members =
            Vec::from_iter((0..cells.points.len()).filter(|&k| cells.type_of(k) < types));
        members.sort_by(|&a, &b| cells.points[a][0].total_cmp(&cells.points[b][0]));
        let steps = scene.settings.steps.unwrap_or(MIN_STEPS.max(STEPS_A_CELL * members.len()));
        let logs = (0..types).map(|a| std::array::from_fn(|b| log(a, b))).collect();
        Ok(Self { members, observed: &cells.types, starts, neighbours, logs, steps, control })
    }

    /// The observed types, shuffled or else in bands.
    fn start(&self, stream: Option<&mut Stream>) -> Vec<u8> {
        let mut own = Vec::from_iter(self.members.iter().map(|&index| self.observed[index]));
        own.sort_unstable();
        stream.into_iter().for_each(|stream| own.shuffle(stream));
        let mut types = self.observed.to_vec();
        self.members.iter().zip(own).for_each(|(&index, own)| types[index] = own);
        types
    }

    fn around(&self, index: usize) -> &[u32] {
        &self.neighbours[self.starts[index]..self.starts[index + 1]]
    }

    /// Stops early if cancelled.
    fn run(&self, types: &mut [u8], steps: usize, stream: &mut Stream) {
        let going = |_: &usize| self.members.len() > 1 && self.control.check().is_ok();
        for _ in (0..steps).take_while(going) {
            let [i, j] = [(); 2].map(|()| self.members[stream.random_range(0..self.members.len())]);
            let (a, b) = (types[i], types[j]);
            if a == b {
                continue;
            }
            let (old, new) = (&self.logs[usize::from(a)], &self.logs[usize::from(b)]);
            let gain = |index: usize, types: &[u8]| -> f64 {
                let others = self.around(index).iter().map(|&k| usize::from(types[k as usize]));
                others.map(|other| new[other] - old[other]).sum()
            };
            // One change after the other, in case the two are neighbours.
            let first = gain(i, types);
            types[i] = b;
            if gain(j, types) - first < stream.sample(Exp1) {
                types[j] = a;
            } else {
                types[i] = a;
            }
        }
    }

    /// Readings of the number of neighbouring pairs of one type.
    fn trace(&self, mut types: Vec<u8>, stream: &mut Stream) -> Result<Vec<f64>> {
        let interval = self.steps / 4 / READINGS;
        self.run(&mut types, self.steps - interval * READINGS, stream);
        let reading = |_| {
            self.run(&mut types, interval, stream);
            let alike = |&k: &usize| {
                self.around(k).iter().filter(|&&other| types[other as usize] == types[k]).count()
            };
            self.control
                .check()
                .map(|()| self.members.iter().map(alike).sum::<usize>() as f64 / 2.0)
        };
        (0..READINGS).map(reading).collect()
    }

    fn check(&self, seed: Seed) -> Result<ChainCheck> {
        let level = |shuffled: bool| {
            let traces = replicates(2, seed.child(usize::from(shuffled)), |stream| {
                self.trace(self.start(shuffled.then_some(&mut *stream)), stream)
            });
            traces.map(|traces| Level::of(&traces))
        };
        let (usual, other) = (level(true)?, level(false)?);
        let doubt = usual.disagrees_with(other).then(|| {
            format!(
                "it ends with {:.0} neighbouring pairs of one type from shuffled types, but {:.0} \
                 from types in bands",
                usual.mean, other.mean
            )
        });
        Ok(ChainCheck { steps: self.steps, doubt })
    }
}

impl<const D: usize> Model<D> for GivenPositions {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let field = Arc::new(Field::new(&self.0, scene)?);
        let checked = Arc::clone(&field);
        let sampler = scene.relabeller(move |stream| {
            let mut types = field.start(Some(stream));
            field.run(&mut types, field.steps, stream);
            types
        });
        Ok(sampler.with_chain(move |seed| checked.check(seed)))
    }

    fn given_others(
        &self,
        pattern: &Pattern<D>,
        places: Option<&[Point<D>]>,
        _: Correction,
        control: &Control,
    ) -> Result<Vec<f64>> {
        self.0.intensities(pattern, places, Correction::None, control)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Cells;
    use crate::model::Simulation;
    use crate::testing::{assert_mean, cuboid};

    #[test]
    fn swaps_give_each_labelling_of_a_row_its_share() {
        // Of the six ways to label a row of four with two of each, two have each number of unlike
        // neighbours. With one, there is also one pair of each type.
        let model = GivenPositions(Interaction {
            betas: vec![1.0, 5.0],
            gammas: vec![2.0, 0.7, 1.5],
            ranges: vec![1.1],
            conditional: true,
            ..Interaction::default()
        });
        let points = Vec::from_iter((0..4).map(|k| [f64::from(k), 0.5]));
        let cells = Cells { types: vec![0, 1, 0, 1], ..points.into() };
        let (image, control) =
            (Pattern::new(cells, cuboid([4.0, 1.0])).unwrap(), Control::default());
        let settings = Simulation { count: None, steps: Some(60) };
        let sampler = model.prepare(Scene::new(&image, settings, &control)).unwrap();
        let drawn = sampler.many(0..4000, Seed::new(1), &control).unwrap();
        let weights = [2.0 * 2.0 * 1.5 * 0.7, (2.0 + 1.5) * 0.49, 2.0 * 0.343];
        for (unlike, weight) in (1..).zip(weights) {
            let count =
                |own: &Cells<2>| own.types.windows(2).filter(|two| two[0] != two[1]).count();
            let found = drawn.iter().map(|own| f64::from(count(own) == unlike));
            assert_mean(found, weight / weights.iter().sum::<f64>());
        }
    }
}
