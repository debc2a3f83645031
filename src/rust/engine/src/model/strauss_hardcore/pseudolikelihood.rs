//! Maximises the log pseudolikelihood at one range. It is concave, so Newton's method with step
//! halving finds the maximum whenever there is one.

use nalgebra::{DMatrix, DVector};

use super::quadrature::Terms;
use crate::runtime::Control;
use crate::Result;

const ITERATIONS: usize = 100;
/// Beyond this |ln γ| the search is chasing a maximum at infinity.
const LOG_GAMMA_LIMIT: f64 = 20.0;

#[derive(Debug, Clone)]
pub(super) struct Maximum {
    pub value: f64,
    /// ln β, then the trend's coefficients.
    pub coefficients: Vec<f64>,
    pub gamma: f64,
}

struct Evaluation {
    value: f64,
    gradient: DVector<f64>,
    information: DMatrix<f64>,
}

/// The last parameter is ln γ. With no pair in range, γ is zero and that parameter stays idle.
fn evaluate(terms: &Terms, range: usize, parameters: &DVector<f64>) -> Evaluation {
    let last = terms.covariates.len();
    let no_pairs = terms.neighbours[range] == 0.0;
    let observed = terms.covariates.iter().copied().chain([terms.neighbours[range]]);
    let mut gradient = DVector::from_iterator(last + 1, observed);
    let mut value = gradient.dot(parameters);
    let mut information = DMatrix::zeros(last + 1, last + 1);
    for zone in &terms.zones {
        let log_beta: f64 = zone.covariates.iter().zip(parameters.iter()).map(|(z, a)| z * a).sum();
        let mut moments = [0.0; 3];
        for term in zone.at_range(range).iter().filter(|term| !no_pairs || term.neighbours == 0.0) {
            let mass = term.area * (log_beta + parameters[last] * term.neighbours).exp();
            moments[0] += mass;
            moments[1] += mass * term.neighbours;
            moments[2] += mass * term.neighbours * term.neighbours;
        }
        value -= moments[0];
        gradient[last] -= moments[1];
        information[(last, last)] += moments[2];
        // Only the lower triangle is read.
        for (row, z) in zone.covariates.iter().enumerate() {
            gradient[row] -= moments[0] * z;
            information[(last, row)] += moments[1] * z;
            for (column, other) in zone.covariates[..=row].iter().enumerate() {
                information[(row, column)] += moments[0] * z * other;
            }
        }
    }
    if no_pairs {
        information[(last, last)] = 1.0;
    }
    Evaluation { value, gradient, information }
}

/// `None` if the pseudolikelihood has no maximum at this range.
pub(super) fn maximise(terms: &Terms, range: usize, control: &Control) -> Result<Option<Maximum>> {
    let last = terms.covariates.len();
    let area: f64 = terms.zones.iter().flat_map(|zone| zone.at_range(range)).map(|t| t.area).sum();
    let mut parameters = DVector::zeros(last + 1);
    parameters[0] = (terms.covariates[0] / area).ln();
    let mut current = evaluate(terms, range, &parameters);
    for _ in 0..ITERATIONS {
        let Some(factor) = current.information.clone().cholesky() else { break };
        let mut step = factor.solve(&current.gradient);
        if !step.amax().is_finite() || parameters[last].abs() > LOG_GAMMA_LIMIT {
            break;
        }
        if step.amax() < 1e-7 {
            let gamma = if terms.neighbours[range] == 0.0 { 0.0 } else { parameters[last].exp() };
            let coefficients = parameters.as_slice()[..last].to_vec();
            return Ok(Some(Maximum { value: current.value, coefficients, gamma }));
        }
        // Near the maximum the gain is lost in rounding, hence the slack.
        let floor = current.value - 1e-10 * (current.value.abs() + terms.covariates[0]);
        for _ in 0..60 {
            control.check()?;
            let next = evaluate(terms, range, &(&parameters + &step));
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
