//! The power of the comparison of groups, from simulated studies.

use std::ops::Range;

use rand::seq::IndexedRandom;

use super::check_values;
use super::design::Design;
use super::draws::Case;
use super::permutation::PermutationTest;
use crate::model::Sampler;
use crate::runtime::{each_index, Control, Seed};
use crate::summary::{Curve, Estimators, Pool, Request, Weighting};
use crate::{Error, Result};

/// The subjects that a group could have, all in one window. Each is equally likely.
pub type Population<const D: usize> = Vec<Case<D>>;

pub struct PowerStudy<'a, const D: usize> {
    pub groups: &'a [Population<D>],
    /// Without statistics, the intensity is compared.
    pub request: &'a Request<D>,
    /// Subjects in each group, and images of each subject.
    pub sizes: &'a [[usize; 2]],
    pub test: PermutationTest<'a>,
}

/// The curves of a subject's images; `None` for one with too few points.
type Subject = Vec<Option<Vec<Curve>>>;

impl<const D: usize> PowerStudy<'_, D> {
    fn largest(&self, axis: usize) -> usize {
        self.sizes.iter().map(|size| size[axis]).max().unwrap_or(0)
    }

    fn subject(
        &self,
        population: &[Sampler<D>],
        estimators: &Estimators<D>,
        seed: Seed,
        control: &Control,
    ) -> Result<Subject> {
        let stream = &mut seed.stream();
        let sampler = population.choose(stream).ok_or(Error::invalid("A group has no model."))?;
        let image = |_| {
            control.check()?;
            let points = (sampler.draw)(stream)?.points;
            if self.request.statistics.is_empty() {
                let size = self.groups[0][0].pattern.window.volume();
                return Ok(Some(vec![Curve {
                    values: vec![points.len() as f64 / size],
                    size,
                    power: 1,
                }]));
            }
            (points.len() >= 2).then(|| estimators.estimate(points, control)).transpose()
        };
        (0..self.largest(1)).map(image).collect()
    }

    /// The p-value of the first subjects and images, or NaN if they allow no test.
    fn p_value(
        &self,
        groups: &[Vec<Subject>],
        [subjects, images]: [usize; 2],
        seed: Seed,
        control: &Control,
    ) -> Result<f64> {
        let (mut curves, mut labels) = (Vec::new(), Vec::new());
        for (label, group) in groups.iter().enumerate() {
            let pool =
                |subject: &Subject| Pool::of(subject[..images].iter().flatten(), Weighting::Size);
            curves.extend(group[..subjects].iter().map(pool).filter(|pooled| !pooled.is_empty()));
            labels.resize(curves.len(), label);
        }
        let p_value = Design::new(labels, &vec![0; curves.len()]).and_then(|design| {
            self.test.p_value(&curves.iter().collect::<Vec<_>>(), &design, seed, control)
        });
        match p_value {
            Err(Error::Invalid(_)) => Ok(f64::NAN),
            other => other,
        }
    }

    /// For each study of `block`, the p-value at each size. The smaller designs are parts of the
    /// largest, which saves simulations and makes their differences more precise.
    pub fn p_values(
        &self,
        block: Range<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Vec<f64>>> {
        let samplers =
            self.groups.iter().map(|all| all.iter().map(|case| case.sampler(control)).collect());
        let samplers: Vec<Vec<_>> = samplers.collect::<Result<_>>()?;
        let values: usize = self.test.functions.iter().map(|function| function.0.len() + 16).sum();
        let images = self.largest(0) as f64 * self.largest(1) as f64 * self.groups.len() as f64;
        check_values(images * values as f64)?;
        let estimators = Estimators::new(self.request, &self.groups[0][0].pattern.window, control)?;
        control.expect(block.len());
        each_index(block, |index| {
            let seed = seed.child(index);
            let group = |(label, population): (usize, &Vec<Sampler<D>>)| {
                let seed = seed.child(label + 1);
                let subject =
                    |index| self.subject(population, &estimators, seed.child(index), control);
                (0..self.largest(0)).map(subject).collect()
            };
            let groups: Vec<Vec<Subject>> =
                samplers.iter().enumerate().map(group).collect::<Result<_>>()?;
            let p_values =
                self.sizes.iter().map(|&size| self.p_value(&groups, size, seed.child(0), control));
            p_values.collect::<Result<_>>().inspect(|_| control.advance(1))
        })
    }
}
