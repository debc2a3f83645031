//! The Poisson process of one type, and its fit by maximum likelihood.

use super::even::{poisson_count, uniform_points};
use super::inhomogeneous::InhomogeneousPoisson;
use crate::geometry::{Pattern, Raster};
use crate::model::fitting::{check_parameter, pooled_intensity, total_count};
use crate::model::gibbs::{estimate, inspect, Estimate, Problem, Scheme};
use crate::model::interface::{no_single_intensity, Fit, Fitter, Model, Sampler, Scene};
use crate::runtime::{Control, Record};
use crate::summary::Correction;
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Poisson {
    intensity: f64,
    /// Of the log intensity along each covariate.
    slopes: Vec<f64>,
}

impl Poisson {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(Self {
            intensity: check_parameter("intensity", record.number("intensity")?)?,
            slopes: record.optional("slopes", Record::numbers)?.unwrap_or_default().to_vec(),
        })
    }
}

impl<const D: usize> Model<D> for Poisson {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let Scene { window, settings, control, .. } = scene;
        if let Some(mut map) = Raster::combine(scene.covariates, &self.slopes) {
            map.values.iter_mut().for_each(|log| *log = self.intensity * log.min(300.0).exp());
            let process = InhomogeneousPoisson::new(&map, window, control)?;
            return scene.sampler(process.mass, move |stream| {
                process.simulate(settings.count, stream, control)
            });
        }
        let mean = self.intensity * window.volume();
        scene.sampler(mean, move |stream| {
            let count = settings.count.map_or_else(|| poisson_count(mean, stream), Ok)?;
            uniform_points(window, count, stream, control)
        })
    }

    fn intensity(&self, _control: &Control) -> Result<f64> {
        self.slopes.is_empty().then_some(self.intensity).ok_or_else(no_single_intensity)
    }

    fn pair_correlation(&self, _r: f64) -> Result<f64> {
        Ok(1.0)
    }
}

fn problem<const D: usize>(patterns: &[Pattern<D>]) -> Problem<'_, D> {
    Problem::plain(patterns, Scheme::new(&[], 0.0, Correction::None))
}

/// The coefficients of the log intensity. They are consistent for clustered points too.
pub fn fit_trend<const D: usize>(patterns: &[Pattern<D>], control: &Control) -> Result<Estimate> {
    estimate(&problem(patterns), control)?.ok_or(Error::Unidentifiable(
        "The likelihood has no maximum: the trend sets apart a region without points.\n\
         Use a simpler trend, or merge the levels of a factor that hold no points."
            .into(),
    ))
}

#[derive(Debug, Clone, Copy)]
pub struct PoissonFitter {
    /// Whether to work out the covariance too.
    pub inspect: bool,
}

impl<const D: usize> Fitter<D> for PoissonFitter {
    fn fit(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit> {
        let (mut fit, count) = (Fit::default(), total_count(patterns) as f64);
        let mut intensity = pooled_intensity(patterns);
        if patterns.iter().any(|pattern| !pattern.covariates.is_empty()) {
            let best = fit_trend(patterns, control)?;
            if self.inspect {
                fit.details = inspect(&problem(patterns), &best, control)?.details();
            }
            intensity = best.parameters[0].exp();
            fit.details.extend([("log_likelihood", vec![best.value]), ("trend", best.parameters)]);
        } else {
            let value = if count > 0.0 { count * (intensity.ln() - 1.0) } else { 0.0 };
            let known =
                [("log_likelihood", value), ("covariance", count.recip()), ("freedom", 1.0)];
            fit.details = known.map(|(name, value)| (name, vec![value])).into();
            fit.cautions.extend(
                (count == 0.0).then(|| "There are no points: the intensity is zero.".into()),
            );
        }
        fit.parameters.push(("intensity", intensity));
        Ok(fit)
    }

    fn model(&self, fit: &Fit, _: &Pattern<D>) -> Result<Box<dyn Model<D>>> {
        Ok(Box::new(Poisson { intensity: fit.parameter("intensity"), slopes: fit.slopes() }))
    }
}
