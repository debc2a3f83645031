//! The log pseudolikelihood at one range, and its maximum.

use nalgebra::{DMatrix, DVector};

use super::quadrature::Terms;
use crate::model::gibbs::{self, Evaluation};
use crate::runtime::Control;
use crate::Result;

#[derive(Debug, Clone)]
pub(super) struct Maximum {
    pub value: f64,
    /// ln β, then the trend's coefficients.
    pub coefficients: Vec<f64>,
    pub gamma: f64,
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
    let evaluate = |parameters: &DVector<f64>| evaluate(terms, range, parameters);
    let found = gibbs::maximise(parameters, last, terms.covariates[0], evaluate, control);
    Ok(found?.map(|(best, at)| Maximum {
        value: at.value,
        coefficients: best.as_slice()[..last].to_vec(),
        gamma: if terms.neighbours[range] == 0.0 { 0.0 } else { best[last].exp() },
    }))
}
