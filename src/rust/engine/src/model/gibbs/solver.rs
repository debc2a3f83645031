//! Maximises the log pseudolikelihood of a Gibbs model. It is concave, so Newton's method with
//! step halving finds the maximum whenever there is one.

use nalgebra::{DMatrix, DVector};

use crate::runtime::Control;
use crate::Result;

const ITERATIONS: usize = 100;
/// Beyond this |ln γ| the search is chasing a maximum at infinity.
pub const LOG_GAMMA_LIMIT: f64 = 20.0;
/// A longer step could leap over a maximum and past that limit.
const LONGEST_STEP: f64 = 5.0;

pub struct Evaluation {
    pub value: f64,
    pub gradient: DVector<f64>,
    /// Only the lower triangle is read.
    pub information: DMatrix<f64>,
}

/// The best parameters and the evaluation there, or `None` if there is no maximum. Those from
/// number `gammas` on are logarithms of γ, and the sum is over so many `points`.
pub fn maximise(
    mut parameters: DVector<f64>,
    gammas: usize,
    points: f64,
    evaluate: impl Fn(&DVector<f64>) -> Evaluation,
    control: &Control,
) -> Result<Option<(DVector<f64>, Evaluation)>> {
    let mut current = evaluate(&parameters);
    for _ in 0..ITERATIONS {
        let Some(factor) = current.information.clone().cholesky() else { break };
        let mut step = factor.solve(&current.gradient);
        let runaway = parameters.iter().skip(gammas).any(|log| log.abs() > LOG_GAMMA_LIMIT);
        if !step.amax().is_finite() || runaway {
            break;
        }
        if step.amax() < 1e-7 {
            return Ok(Some((parameters, current)));
        }
        step /= (step.amax() / LONGEST_STEP).max(1.0);
        // Near the maximum the gain is lost in rounding, hence the slack.
        let floor = current.value - 1e-10 * (current.value.abs() + points);
        for _ in 0..60 {
            control.check()?;
            let next = evaluate(&(&parameters + &step));
            if next.value >= floor {
                parameters += &step;
                current = next;
                break;
            }
            step /= 2.0;
        }
    }
    Ok(None)
}

/// For tests of groups, means over a profile of log pseudolikelihoods, in which NaN marks a gap.
pub struct Profile<'a>(pub &'a [f64]);

impl Profile<'_> {
    fn mean(&self, values: impl Iterator<Item = f64>, power: f64) -> f64 {
        let top = self.0.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let known = self.0.iter().zip(values).filter(|node| !node.0.is_nan());
        let (total, sum) = known.fold((0.0, 0.0), |(total, sum), (height, value)| {
            let weight = (power * (height - top)).exp();
            (total + weight, sum + weight * value)
        });
        sum / total
    }

    /// At the best node γ is too far from 1, by more where cells are few. The pseudolikelihood
    /// counts every pair twice, so the nodes are weighted by its square root.
    pub fn strength(&self, name: &'static str, values: &[f64]) -> (&'static str, f64) {
        (name, self.mean(values.iter().copied(), 0.5))
    }

    /// Unlike the best node, this does not keep to the grid.
    pub fn length(&self, name: &'static str, lengths: &[f64]) -> (&'static str, f64) {
        (name, self.mean(lengths.iter().map(|length| length.ln()), 1.0))
    }
}
