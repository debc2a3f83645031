//! Complete spatial randomness.

use rand_distr::Distribution;

use crate::geometry::{Pattern, Point, Window};
use crate::model::fitting::{check_parameter, pooled_intensity};
use crate::model::interface::{check_points, Fit, Fitter, Model, Sampler, Scene};
use crate::runtime::{Control, Stream};
use crate::Result;

#[derive(Debug, Clone, Copy)]
pub struct Poisson {
    intensity: f64,
}

impl Poisson {
    pub fn new(intensity: f64) -> Result<Self> {
        Ok(Self { intensity: check_parameter("intensity", intensity)? })
    }
}

/// A Poisson number of points, refused if their `mean` is too large to hold.
pub fn poisson_count(mean: f64, stream: &mut Stream) -> Result<usize> {
    check_points(mean)?;
    // The only mean left that the distribution refuses is zero.
    Ok(rand_distr::Poisson::new(mean).map_or(0, |law| law.sample(stream) as usize))
}

pub fn uniform_points<const D: usize>(
    window: &Window<D>,
    count: usize,
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<Point<D>>> {
    let mut points = Vec::with_capacity(count);
    while points.len() < count {
        control.check()?;
        points.push(window.sample(stream));
    }
    Ok(points)
}

impl<const D: usize> Model<D> for Poisson {
    fn prepare<'a>(&'a self, scene: Scene<'a, D>) -> Result<Sampler<'a, D>> {
        let mean = self.intensity * scene.window.volume();
        scene.sampler(mean, move |stream| {
            let count = scene.settings.count.map_or_else(|| poisson_count(mean, stream), Ok)?;
            uniform_points(scene.window, count, stream, scene.control)
        })
    }

    fn intensity(&self, _control: &Control) -> Result<f64> {
        Ok(self.intensity)
    }

    fn pair_correlation(&self, _r: f64) -> Result<f64> {
        Ok(1.0)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct PoissonFitter;

impl<const D: usize> Fitter<D> for PoissonFitter {
    fn fit(&self, patterns: &[Pattern<D>], _control: &Control) -> Result<Fit> {
        let intensity = pooled_intensity(patterns);
        let caution =
            (intensity == 0.0).then(|| "There are no points: the intensity is zero.".into());
        Ok(Fit {
            parameters: vec![("intensity", intensity)],
            cautions: caution.into_iter().collect(),
            ..Fit::default()
        })
    }

    fn model(&self, fit: &Fit, _: &Pattern<D>) -> Result<Box<dyn Model<D>>> {
        Ok(Box::new(Poisson::new(fit.parameter("intensity"))?))
    }
}
