//! The law of the half-axes a ≥ b, with density proportional to a² b³ exp(-p a - q b).
//!
//! With a = b + d, the binomial theorem makes it a mixture of independent gamma laws for b and d.
//! That gives its moments in closed form, and samples without rejection, also when each ellipse
//! is weighted by a power of a.

use std::f64::consts::PI;

use rand::Rng;
use rand_distr::Open01;

use crate::runtime::Stream;
use crate::{Error, Result};

const FACTORIALS: [f64; 8] = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0];
/// Bounds on the mean of b over the mean of a. The law itself stays below 0.8.
pub const ROUNDNESS: [f64; 2] = [1e-3, 0.78];

#[derive(Debug, Clone, Copy)]
pub struct SizeLaw {
    major_rate: f64,
    minor_rate: f64,
}

/// The mixture's weights under a further factor aᵐ bʲ, where `share` is p / (p + q).
fn weights(share: f64, m: usize, j: usize) -> [f64; 5] {
    std::array::from_fn(|k| match (2 + m).checked_sub(k) {
        Some(rest) => {
            FACTORIALS[2 + m] / FACTORIALS[rest]
                * FACTORIALS[3 + j + rest]
                * share.powi(rest as i32)
        }
        None => 0.0,
    })
}

fn mass(share: f64, m: usize, j: usize) -> f64 {
    weights(share, m, j).iter().sum()
}

/// A gamma variate of a whole `shape` and unit rate.
fn erlang(shape: usize, stream: &mut Stream) -> f64 {
    -(0..shape).map(|_| stream.sample::<f64, _>(Open01)).product::<f64>().ln()
}

impl SizeLaw {
    pub fn new(major_rate: f64, minor_rate: f64) -> Result<Self> {
        // As for windows, the bounds keep products of lengths within double precision.
        if [major_rate, minor_rate].iter().all(|rate| (1e-50..1e50).contains(rate)) {
            Ok(Self { major_rate, minor_rate })
        } else {
            Err(Error::invalid("`major_rate` and `minor_rate` must lie between 1e-50 and 1e50."))
        }
    }

    /// The law with these mean half-axes, whose ratio must be within `ROUNDNESS`.
    pub fn with_means([major, minor]: [f64; 2]) -> Result<Self> {
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..f64::MANTISSA_DIGITS {
            let share = 0.5 * (low + high);
            let too_flat = share * mass(share, 0, 1) / mass(share, 1, 0) < minor / major;
            (low, high) = if too_flat { (share, high) } else { (low, share) };
        }
        let major_rate = mass(high, 1, 0) / mass(high, 0, 0) / major;
        Self::new(major_rate, major_rate * (1.0 - high) / high)
    }

    pub fn rates(&self) -> [f64; 2] {
        [self.major_rate, self.minor_rate]
    }

    /// The mean of aᵐ bʲ, for m + j up to 2.
    pub fn moment(&self, m: usize, j: usize) -> f64 {
        let both = self.major_rate + self.minor_rate;
        let share = self.major_rate / both;
        mass(share, m, j) / mass(share, 0, 0) / self.major_rate.powi(m as i32) / both.powi(j as i32)
    }

    pub fn mean_area(&self) -> f64 {
        PI * self.moment(1, 1)
    }

    /// Roughly the mean area of the centres at which one ellipse meets another, by the kinematic
    /// formula with an approximate perimeter.
    pub fn excluded_area(&self) -> f64 {
        let perimeter = 4.0 * self.moment(1, 0) + 1.2 * self.moment(0, 1);
        2.0 * self.mean_area() + perimeter * perimeter / (2.0 * PI)
    }

    /// Draws half-axes from the law weighted by aᵐ, for m up to 2.
    pub fn sampler(&self, m: usize) -> impl Fn(&mut Stream) -> [f64; 2] {
        let (major_rate, both) = (self.major_rate, self.major_rate + self.minor_rate);
        let weights = weights(major_rate / both, m, 0);
        let total: f64 = weights.iter().sum();
        move |stream| {
            let mut left = total * stream.random::<f64>();
            let passed = weights[..2 + m].iter().take_while(|&weight| {
                left -= weight;
                left >= 0.0
            });
            let k = passed.count();
            let minor = erlang(6 + m - k, stream) / both;
            [minor + erlang(1 + k, stream) / major_rate, minor]
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Seed;
    use crate::testing::{assert_close, assert_mean};

    #[test]
    fn moments_and_samples_are_those_of_the_papers_rejection_sampler() {
        let stream = &mut Seed::new(1).stream();
        for [p, q] in [[0.077, 0.496], [1.0, 0.7]] {
            let law = SizeLaw::new(p, q).unwrap();
            let [major, minor] = [(3.0, p), (4.0, q)]
                .map(|(k, rate)| rand_distr::Gamma::new(k, 1.0 / rate).unwrap());
            let mut pairs: Vec<[f64; 2]> =
                (0..60_000).map(|_| [stream.sample(major), stream.sample(minor)]).collect();
            pairs.retain(|[a, b]| a >= b);
            for (m, j) in [(1, 0), (0, 1), (2, 0), (1, 1)] {
                let values = pairs.iter().map(|[a, b]| a.powi(m) * b.powi(j));
                assert_mean(values, law.moment(m as usize, j as usize));
            }
            for m in 0..3 {
                // Undoing one power of the weight leads back to a known moment.
                let draws = (0..30_000).map(|_| law.sampler(m)(stream));
                match m {
                    0 => assert_mean(draws.map(|[a, b]| a * b), law.moment(1, 1)),
                    _ => assert_mean(
                        draws.map(|[a, b]| b / a),
                        law.moment(m - 1, 1) / law.moment(m, 0),
                    ),
                }
            }
            let found = SizeLaw::with_means([law.moment(1, 0), law.moment(0, 1)]).unwrap().rates();
            assert_close(found[0] / p, 1.0, 1e-10);
            assert_close(found[1] / q, 1.0, 1e-10);
        }
    }
}
