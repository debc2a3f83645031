//! Complete spatial randomness.

mod inhomogeneous;

use rand_distr::Distribution;

use super::{check_parameter, check_points, pooled_intensity, Fit, Fitter, Model, Simulation};
use crate::geometry::{Pattern, Point, Window};
use crate::runtime::{Control, Stream};
use crate::Result;

pub use inhomogeneous::InhomogeneousPoisson;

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
pub(super) fn poisson_count(mean: f64, stream: &mut Stream) -> Result<usize> {
    check_points(mean)?;
    // The only mean left that the distribution refuses is zero.
    Ok(rand_distr::Poisson::new(mean).map_or(0, |law| law.sample(stream) as usize))
}

pub(super) fn uniform_points<const D: usize>(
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
    fn simulate(
        &self,
        window: &Window<D>,
        settings: Simulation,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<D>>> {
        let count = match settings.count {
            Some(count) => count,
            None => poisson_count(self.typical_count(window), stream)?,
        };
        uniform_points(window, count, stream, control)
    }

    fn intensity(&self) -> Result<f64> {
        Ok(self.intensity)
    }

    fn pair_correlation(&self, _r: f64) -> Result<f64> {
        Ok(1.0)
    }

    fn typical_count(&self, window: &Window<D>) -> f64 {
        self.intensity * window.volume()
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

    fn model(&self, fit: &Fit, _: usize, _: &Pattern<D>) -> Result<Box<dyn Model<D>>> {
        Ok(Box::new(Poisson::new(fit.parameter("intensity"))?))
    }
}
