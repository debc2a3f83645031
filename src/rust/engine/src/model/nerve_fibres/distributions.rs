//! The distributions of angles, lengths and counts, and their estimates.

use std::f64::consts::PI;

use rand::Rng;
use rand_distr::StandardNormal;

use crate::runtime::Stream;

/// Above this a gamma or negative binomial shape cannot be told from an infinite one.
const MAX_SHAPE: f64 = 1e6;

/// An angle about zero, by rejection from a wrapped Cauchy distribution (Best and Fisher 1979).
pub(super) fn von_mises(concentration: f64, stream: &mut Stream) -> f64 {
    // Near either limit the envelope loses its precision, and the limit itself is as good.
    if concentration < 1e-6 {
        return stream.random_range(-PI..PI);
    } else if concentration > 1e6 {
        return stream.sample::<f64, _>(StandardNormal) / concentration.sqrt();
    }
    let r = (1.0 + 1f64.hypot(2.0 * concentration)) / (2.0 * concentration);
    loop {
        let turn = stream.random_range(-PI..PI);
        let cosine = (1.0 + r * turn.cos()) / (r + turn.cos());
        let c = concentration * (r - cosine);
        if stream.random::<f64>() <= c * (1.0 - c).exp() {
            return cosine.clamp(-1.0, 1.0).acos().copysign(turn);
        }
    }
}

/// The approximation of Banerjee et al. (2005), from the mean cosine about a known direction.
pub(super) fn concentration(cosines: &[f64]) -> f64 {
    let c = mean(cosines).clamp(0.0, 1.0 - 1e-12);
    c * (2.0 - c * c) / (1.0 - c * c)
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The shape at which `score` turns from positive to negative; infinite if it never does.
fn shape_where(score: impl Fn(f64) -> f64) -> f64 {
    if score(MAX_SHAPE) > 0.0 {
        return f64::INFINITY;
    }
    let halve = |[low, high]: [f64; 2], _| {
        let middle = (low * high).sqrt();
        if score(middle) > 0.0 {
            [middle, high]
        } else {
            [low, middle]
        }
    };
    (0..60).fold([1.0 / MAX_SHAPE, MAX_SHAPE], halve)[0]
}

/// ln x less the digamma function: its asymptotic series, after steps of the recurrence.
fn log_less_digamma(x: f64) -> f64 {
    if x < 20.0 {
        return log_less_digamma(x + 1.0) + x.recip() - x.recip().ln_1p();
    }
    let y = x.powi(-2);
    0.5 / x + y * (1.0 / 12.0 - y * (1.0 / 120.0 - y / 252.0))
}

/// Maximum likelihood for positive lengths.
pub(super) fn gamma_shape(lengths: &[f64]) -> f64 {
    let gap =
        mean(lengths).ln() - lengths.iter().map(|x| x.ln()).sum::<f64>() / lengths.len() as f64;
    shape_where(|shape| log_less_digamma(shape) - gap)
}

/// Maximum likelihood; infinite for counts that vary no more than Poisson ones.
pub(super) fn negative_binomial_size(counts: &[f64]) -> f64 {
    let (n, centre) = (counts.len() as f64, mean(counts));
    if counts.iter().map(|x| (x - centre).powi(2)).sum::<f64>() <= n * centre {
        return f64::INFINITY;
    }
    shape_where(|size| {
        let rising =
            |&count: &f64| (0..count as usize).map(|k| (size + k as f64).recip()).sum::<f64>();
        counts.iter().map(rising).sum::<f64>() - n * (centre / size).ln_1p()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Seed;
    use crate::testing::assert_mean;

    #[test]
    fn angles_have_the_moments_of_the_von_mises_density() {
        let stream = &mut Seed::new(1).stream();
        for kappa in [0.0, 1e-5, 0.5, 4.0, 300.0] {
            let angles: Vec<f64> = (0..20_000).map(|_| von_mises(kappa, stream)).collect();
            let integral = |order: f64| {
                let nodes = (0..2000).map(|k| (f64::from(k) + 0.5) * PI / 2000.0);
                nodes.map(|x| (order * x).cos() * (kappa * (x.cos() - 1.0)).exp()).sum::<f64>()
            };
            for order in [1.0, 2.0] {
                assert_mean(
                    angles.iter().map(|x| (order * x).cos()),
                    integral(order) / integral(0.0),
                );
            }
            assert_mean(angles.iter().map(|x| x.sin()), 0.0);
        }
    }
}
