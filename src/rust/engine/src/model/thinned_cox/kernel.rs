//! How a cluster spreads its offspring, and how much of it falls into a ball.

use std::f64::consts::PI;

use rand::Rng;
use rand_distr::StandardNormal;

use super::quadrature::{gauss, graded, panels, Accuracy};
use crate::error::check_size;
use crate::geometry::{ball_overlap, ball_volume, lens_volume, norm_squared, sphere_area, Point};
use crate::runtime::{Record, Stream};
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kernel {
    /// Uniform in a ball whose radius is the scale.
    Matern,
    /// Normal, with the scale as the standard deviation along each axis.
    Thomas,
}

impl Kernel {
    pub fn read(record: &impl Record) -> Result<Self> {
        record.choice("kernel", &[("matern", Self::Matern), ("thomas", Self::Thomas)])
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Cluster<const D: usize> {
    pub kernel: Kernel,
    pub scale: f64,
}

impl<const D: usize> Cluster<D> {
    /// The density of an offspring at `distance` from its parent.
    pub fn density(&self, distance: f64) -> f64 {
        match self.kernel {
            Kernel::Matern => f64::from(distance < self.scale) / ball_volume::<D>(self.scale),
            Kernel::Thomas => normal_density(D, self.scale, distance),
        }
    }

    /// The density of the difference between two siblings.
    pub fn sibling_density(&self, r: f64) -> f64 {
        match self.kernel {
            Kernel::Matern => {
                ball_overlap::<D>(self.scale, r) / ball_volume::<D>(self.scale).powi(2)
            }
            Kernel::Thomas => normal_density(D, self.scale * 2f64.sqrt(), r),
        }
    }

    /// A point displaced from `centre` as an offspring is from its parent.
    #[inline]
    pub fn displace(&self, centre: &Point<D>, stream: &mut Stream) -> Point<D> {
        let offset: Point<D> = match self.kernel {
            Kernel::Thomas => std::array::from_fn(|_| stream.sample(StandardNormal)),
            Kernel::Matern => loop {
                let offset = std::array::from_fn(|_| 2.0 * stream.random::<f64>() - 1.0);
                if norm_squared(&offset) < 1.0 {
                    break offset;
                }
            },
        };
        std::array::from_fn(|axis| centre[axis] + self.scale * offset[axis])
    }

    /// Distances from a point, with their volumes, that cover every parent whose offspring can
    /// come within `margin` of it.
    pub fn shells(&self, margin: f64, accuracy: Accuracy) -> Vec<(f64, f64)> {
        let (scale, order) = (self.scale, accuracy.pick(10, 32));
        let with_volume = |(d, weight): (f64, f64)| (d, weight * sphere_area::<D>(d));
        match self.kernel {
            Kernel::Matern => panels([0.0, scale + margin], &[(scale - margin).abs(), scale])
                .into_iter()
                .flat_map(|panel| graded(order, panel).map(with_volume))
                .collect(),
            Kernel::Thomas => {
                let breaks = [3.0 * scale, 7.0 * scale, margin - 7.0 * scale, margin];
                panels([0.0, margin + accuracy.pick(7.0, 9.0) * scale], &breaks)
                    .into_iter()
                    .flat_map(|panel| gauss(order, panel).map(with_volume))
                    .collect()
            }
        }
    }
}

pub fn normal_density(dimension: usize, deviation: f64, distance: f64) -> f64 {
    let norm = ((2.0 * PI).sqrt() * deviation).powi(dimension as i32);
    (-0.5 * (distance / deviation).powi(2)).exp() / norm
}

/// The share of a cluster that falls into a ball, by the distance between their centres.
pub enum BallMass {
    Uniform {
        dimension: usize,
        radii: [f64; 2],
        whole: f64,
    },
    /// The noncentral chi-squared distribution, as a Poisson mixture of `central` ones.
    Normal {
        deviation: f64,
        central: Vec<f64>,
    },
}

impl BallMass {
    pub fn new<const D: usize>(cluster: Cluster<D>, radius: f64) -> Result<Self> {
        Ok(match cluster.kernel {
            Kernel::Matern => Self::Uniform {
                dimension: D,
                radii: [cluster.scale, radius],
                whole: ball_volume::<D>(cluster.scale),
            },
            Kernel::Thomas => {
                check_narrowness(radius / cluster.scale, 1000.0)?;
                Self::normal(D, cluster.scale, radius)
            }
        })
    }

    pub fn normal(dimension: usize, deviation: f64, radius: f64) -> Self {
        let (x, shape) = (0.5 * (radius / deviation).powi(2), 0.5 * dimension as f64);
        let mut central = vec![0.0; (x + 9.0 * x.sqrt() + 12.0) as usize];
        // The incomplete gamma functions are the tails of one series of positive terms.
        let mut tail = 0.0;
        for (index, value) in central.iter_mut().enumerate().rev() {
            tail += poisson_term(shape + index as f64, x);
            *value = tail;
        }
        Self::Normal { deviation, central }
    }

    pub fn at(&self, distance: f64) -> f64 {
        match self {
            Self::Uniform { dimension, radii, whole } => {
                lens_volume(*dimension, *radii, distance) / whole
            }
            Self::Normal { deviation, central } => {
                let mean = 0.5 * (distance / deviation).powi(2);
                // Far out the first terms underflow, so the sum starts where they begin to count.
                let first = if mean > 500.0 { (mean - 9.0 * mean.sqrt()) as usize } else { 0 };
                let mut term =
                    if first == 0 { (-mean).exp() } else { poisson_term(first as f64, mean) };
                let mut sum = 0.0;
                for (index, value) in central.iter().enumerate().skip(first) {
                    sum += term * value;
                    term *= mean / (index + 1) as f64;
                }
                sum
            }
        }
    }
}

fn poisson_term(count: f64, mean: f64) -> f64 {
    (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp()
}

/// The work on a normal kernel grows with the hard core over the scale.
pub fn check_narrowness(ratio: f64, limit: f64) -> Result<()> {
    let cure = "Clusters this narrow keep one point each: use `model_matern_hardcore()`.";
    check_size("The ratio of `hardcore` to `scale`", ratio, limit, cure)
}
