//! How much of a sample should go to the units of zero weight (Andersen et al. 2015, Section 3).

use crate::{Error, Result};

/// Their model: a count's mean is proportional to the weight, zero weights hold `q` times as
/// many cells as the others, and the variance is proportional to the mean to the power `g`.
#[derive(Debug, Clone, Copy)]
pub struct ZeroModel {
    n: f64,
    zeros: f64,
    total: f64,
    largest: f64,
    /// For zero and positive weights, the mean variance is `spread / hits - census`.
    spread: [f64; 2],
    census: f64,
}

impl ZeroModel {
    /// NaN weights are no units.
    pub fn new(weights: &[f64], n: usize, q: f64, g: f64) -> Result<Self> {
        let positive = || weights.iter().copied().filter(|&weight| weight > 0.0);
        let total: f64 = positive().sum();
        if total == 0.0 || !total.is_finite() {
            return Err(Error::invalid("The weights must have a positive, finite sum."));
        }
        let zeros = weights.iter().filter(|&&weight| weight == 0.0).count() as f64;
        // Shares of the total keep the powers in range, and the scale cancels in every result.
        let moment = |power: f64| positive().map(|w| (w / total).powf(power)).sum::<f64>();
        let zero_variance = if zeros > 0.0 { zeros * (q / zeros).powf(g) } else { 0.0 };
        Ok(Self {
            n: n as f64,
            zeros,
            total,
            largest: positive().fold(0.0, f64::max),
            spread: [zeros * zero_variance, moment(g - 1.0)],
            census: zero_variance + moment(g),
        })
    }

    /// The optimal share of the sample among zero weights (eq 18).
    pub fn share(&self) -> f64 {
        let [zero, positive] = self.spread.map(f64::sqrt);
        zero / (zero + positive)
    }

    /// The optimum as a real number of units, of which there are only so many (eq 12).
    pub fn optimum(&self) -> f64 {
        (self.share() * self.n).min(self.zeros)
    }

    /// The better of the whole numbers beside the optimum that leave neither stratum out.
    pub fn whole_optimum(&self) -> f64 {
        let allowed = |count: f64| count.max(1.0).min(self.zeros).min(self.n - 1.0);
        let (low, high) = (allowed(self.optimum().floor()), allowed(self.optimum().ceil()));
        if self.variance(high) < self.variance(low) {
            high
        } else {
            low
        }
    }

    /// The stand-in weight that gives the optimal share on average (eq 8).
    pub fn epsilon(&self) -> f64 {
        let [zero, positive] = self.spread.map(f64::sqrt);
        zero / positive * self.total / self.zeros.max(1.0)
    }

    /// The model holds only while this is at most 1.
    pub fn most_hits(&self, n_zero: f64) -> f64 {
        (self.n - n_zero) * self.largest / self.total
    }

    /// The mean variance, up to a constant (eq AA.13).
    fn variance(&self, n_zero: f64) -> f64 {
        let zero = if self.zeros > 0.0 { self.spread[0] / n_zero } else { 0.0 };
        zero + self.spread[1] / (self.n - n_zero) - self.census
    }

    /// The variance with `used` units of zero weight over that with `best`; NaN where the sample
    /// is so large that the model's variance is not positive.
    pub fn inflation(&self, used: f64, best: f64) -> f64 {
        if self.variance(best) > 0.0 {
            self.variance(used) / self.variance(best)
        } else {
            f64::NAN
        }
    }
}
