//! The second stage of the two-stage test (Baddeley et al. 2017): the whole analysis is repeated
//! on simulations of the fit, to learn how its p-values are distributed when the model holds.

use std::ops::Range;

use super::draws::Case;
use super::monte_carlo::{Image, StudyTester};
use super::refit::FittedCases;
use crate::model::Sampler;
use crate::runtime::{each_index, Control, Seed};
use crate::summary::Request;
use crate::Result;

/// The data were tested only because their fit succeeded, so a failed refit is drawn again, up to
/// this many times.
const ATTEMPTS: usize = 20;

pub struct Calibration<const D: usize> {
    pub fits: Vec<FittedCases<D>>,
    /// The tested images by subject, each with its fit and its place among that fit's cases.
    pub images: Vec<(Image, [usize; 2])>,
    pub request: Request<D>,
    pub simulations: usize,
    /// One that has been given no image.
    pub tester: StudyTester,
}

pub struct Repetition {
    /// Of each image, each group and the whole study; NaN where a test was not possible.
    pub p_values: Vec<f64>,
    /// Why each failed refit failed.
    pub failures: Vec<String>,
}

impl<const D: usize> Calibration<D> {
    /// Fresh images for fit `index`, each with the model refitted to them.
    fn fresh_cases(
        &self,
        index: usize,
        samplers: &[Sampler<D>],
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Case<D>>> {
        let fitted = &self.fits[index];
        let tested = |place| self.images.iter().any(|image| image.1 == [index, place]);
        let (patterns, fit) = fitted.refit(samplers, tested, &mut seed.stream(), control)?;
        let case = |(place, pattern): (usize, _)| {
            let model = fitted.fitter.model(&fit, &pattern)?;
            Ok(Case { pattern, model, settings: fitted.cases[place].settings })
        };
        patterns.into_iter().enumerate().map(case).collect()
    }

    fn repeat(
        &self,
        samplers: &[Vec<Sampler<D>>],
        seed: Seed,
        control: &Control,
    ) -> Result<Repetition> {
        let mut failures = Vec::new();
        let mut fresh = |index: usize| {
            (0..ATTEMPTS).find_map(|attempt| {
                let cases = self.fresh_cases(
                    index,
                    &samplers[index],
                    seed.child(0).child(index).child(attempt),
                    control,
                );
                cases.map_err(|error| failures.push(error.to_string())).ok()
            })
        };
        let cases: Vec<_> = (0..self.fits.len()).map(&mut fresh).collect();

        let (mut tester, mut p_values) = (self.tester.clone(), Vec::new());
        for (index, &(image, [fit, place])) in self.images.iter().enumerate() {
            control.check()?;
            // As with the data, an image that fails is left out of the pooled tests.
            let test = cases[fit].as_ref().and_then(|cases| {
                let (draws, seed) = (0..self.simulations + 1, seed.child(1).child(index));
                let curves = cases[place].sampler(control).and_then(|sampler| {
                    cases[place].curves(&sampler, &self.request, draws, seed, control)
                });
                let test = curves.and_then(|curves| tester.add(image, &curves, None, control));
                test.map_err(|error| failures.push(error.to_string())).ok()
            });
            p_values.push(test.map_or(f64::NAN, |image| image.test.p_value));
        }
        let pooled = tester.finish(&[], control)?;
        p_values.extend(pooled.into_iter().map(|test| test.map_or(f64::NAN, |test| test.p_value)));
        control.check().map(|()| Repetition { p_values, failures })
    }

    pub fn repetitions(
        &self,
        block: Range<usize>,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Repetition>> {
        let samplers: Vec<_> =
            self.fits.iter().map(|fit| fit.samplers(control)).collect::<Result<_>>()?;
        control.expect(block.len() * self.images.len() * (self.simulations + 1));
        // One at a time if a repetition can keep the threads busy, so that memory stays flat.
        if self.images.len() > 1 && self.simulations >= 4 * rayon::current_num_threads() {
            return block.map(|index| self.repeat(&samplers, seed.child(index), control)).collect();
        }
        each_index(block, |index| self.repeat(&samplers, seed.child(index), control))
    }
}
