//! How far apart groups of subjects are, in standard errors.

use super::design::Design;
use crate::{Error, Result};

/// One function of all subjects, at the distances where each has a value.
pub(super) struct Sample {
    pub r: Vec<f64>,
    values: Vec<Vec<f64>>,
    weights: Vec<f64>,
    /// The share of the degrees of freedom that taking out the blocks has left.
    kept: f64,
}

/// A group's weighted mean at each distance, and the variance of that mean.
struct Moments {
    means: Vec<f64>,
    variances: Vec<f64>,
    freedom: f64,
}

impl Sample {
    pub fn new(r: &[f64], curves: Vec<Vec<f64>>, weights: Vec<f64>) -> Result<Self> {
        let defined: Vec<usize> =
            (0..r.len()).filter(|&k| curves.iter().all(|curve| curve[k].is_finite())).collect();
        if defined.is_empty() {
            return Err(Error::invalid(
                "There is no distance at which all subjects have a value.\nUse smaller distances in `r`.",
            ));
        }
        let values =
            curves.iter().map(|curve| defined.iter().map(|&k| curve[k]).collect()).collect();
        Ok(Self { r: defined.iter().map(|&k| r[k]).collect(), values, weights, kept: 1.0 })
    }

    /// Takes each block's level out of its members, and gives them one weight, so that nothing of
    /// the block enters a contrast. For pairs of equal weight that leads to the paired t.
    pub fn within_blocks(mut self, design: &Design) -> Self {
        let blocks = design.blocks();
        if blocks.len() < 2 {
            return self;
        }
        for members in blocks {
            let count = members.len() as f64;
            // The least precise member limits what a block can tell.
            let weight = count / members.iter().map(|&i| self.weights[i].recip()).sum::<f64>();
            members.iter().for_each(|&i| self.weights[i] = weight);
            for k in 0..self.r.len() {
                let first = self.values[members[0]][k];
                let shift = members.iter().map(|&i| self.values[i][k] - first).sum::<f64>() / count;
                for &i in members {
                    // What is left of equal values is rounding, which a t would blow up.
                    let residual = self.values[i][k] - first - shift;
                    self.values[i][k] =
                        if residual.abs() > 1e-12 * first.abs() { residual } else { 0.0 };
                }
            }
        }
        let freedom = (self.values.len() - design.groups()) as f64;
        self.kept = (freedom + 1.0 - blocks.len() as f64).max(1.0) / freedom;
        self
    }

    /// The sandwich variance with the leverage correction, which is s²/m for equal weights.
    fn moments(&self, members: impl Iterator<Item = usize> + Clone) -> Moments {
        let total: f64 = members.clone().map(|member| self.weights[member]).sum();
        let shares = members.map(|member| (&self.values[member], self.weights[member] / total));
        let (mut means, mut variances) = (vec![0.0; self.r.len()], vec![0.0; self.r.len()]);
        for (values, share) in shares.clone() {
            means.iter_mut().zip(values).for_each(|(mean, value)| *mean += share * value);
        }
        for (values, share) in shares.clone() {
            let factor = share * share / (1.0 - share).max(1e-12) / self.kept;
            for ((variance, value), mean) in variances.iter_mut().zip(values).zip(&means) {
                *variance += factor * (value - mean).powi(2);
            }
        }
        let effective = 1.0 / shares.map(|(_, share)| share * share).sum::<f64>();
        Moments { means, variances, freedom: (effective - 1.0).max(1.0) * self.kept }
    }

    /// At each distance, the root mean square over pairs of groups of their normal score.
    pub fn contrast(&self, labels: &[usize], groups: usize) -> Vec<f64> {
        let members = |group| (0..labels.len()).filter(move |&subject| labels[subject] == group);
        let moments: Vec<Moments> = (0..groups).map(|group| self.moments(members(group))).collect();
        let mut squares = vec![0.0; self.r.len()];
        for (index, first) in moments.iter().enumerate() {
            for second in &moments[..index] {
                for (k, sum) in squares.iter_mut().enumerate() {
                    *sum += squared_score(first, second, k);
                }
            }
        }
        let pairs = (groups * (groups - 1) / 2) as f64;
        // Single precision makes relabellings that are equal but for rounding count as ties.
        squares.iter().map(|sum| f64::from((sum / pairs).sqrt() as f32)).collect()
    }
}

/// Welch's t, turned into a squared normal score by the formula of Wallace (1959).
fn squared_score(first: &Moments, second: &Moments, k: usize) -> f64 {
    let gap = (first.means[k] - second.means[k]).powi(2);
    if gap <= 1e-24 * first.means[k].powi(2) {
        return 0.0;
    }
    let [a, b] = [first, second].map(|group| group.variances[k] + 1e-12 * gap);
    let freedom = (a + b).powi(2) / (a * a / first.freedom + b * b / second.freedom);
    let shrink = (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0);
    shrink * shrink * freedom * (gap / (a + b) / freedom).ln_1p()
}
