//! The regression estimator: a total corrected by how far the sample misses known totals.

use nalgebra::{DMatrix, DVector};

use crate::error::check_size;
use crate::runtime::Control;
use crate::{Error, Result};

/// Directions of the scaled auxiliary variables with less variance than this are dropped.
const NEGLIGIBLE: f64 = 1e-11;

#[derive(Debug, Clone)]
pub struct Regression {
    /// To be added to the plain estimate.
    pub correction: f64,
    pub slopes: Vec<f64>,
    /// What the estimate would lose without each hit, which stands for its term in a variance.
    pub influences: Vec<f64>,
    /// The number of slopes that could be told apart.
    pub rank: usize,
}

/// Regresses `terms` on `columns`, both divided by the expected hits, for rows with so many
/// `hits` a replicate. `known` are the true totals of the columns, and `single` is what one hit
/// counts for. The intercept stands for the design's own weights, whose total is never missed.
pub fn regress(
    terms: &[f64],
    columns: &[f64],
    known: &[f64],
    (hits, single): (&[f64], f64),
    control: &Control,
) -> Result<Regression> {
    let (rows, count) = (terms.len(), known.len());
    check_size("The number of auxiliary variables", count as f64, 200.0, "Give fewer.")?;
    if rows == 0 || count == 0 || hits.len() != rows || columns.len() != rows * count {
        return Err(Error::invalid("The auxiliary variables do not match the sample."));
    }
    let size: f64 = hits.iter().sum();
    let sum = |values: &[f64]| values.iter().zip(hits).map(|(v, h)| v * h).sum::<f64>();
    // Scaled before centring, so that a column that is constant but for rounding becomes nothing.
    let scale = |column: &[f64]| column.iter().fold(f64::MIN_POSITIVE, |a, b| a.max(b.abs()));
    let (scales, sums): (Vec<_>, Vec<_>) = columns.chunks(rows).map(|c| (scale(c), sum(c))).unzip();
    let row = |i: usize| {
        DVector::from_fn(count, |k, _| (columns[k * rows + i] - sums[k] / size) / scales[k])
    };
    let mean = sum(terms) / size;
    let (mut squares, mut products) = (DMatrix::zeros(count, count), DVector::zeros(count));
    for i in 0..rows {
        control.check()?;
        let values = row(i);
        squares.ger(hits[i], &values, &values, 1.0);
        products.axpy(hits[i] * (terms[i] - mean), &values, 1.0);
    }
    if !squares.iter().chain(&products).all(|value| value.is_finite()) {
        return Err(Error::invalid("The auxiliary variables are too large.\nRescale them."));
    }
    let mut eigen = squares.symmetric_eigen();
    eigen.eigenvalues.apply(|v| *v = if *v > NEGLIGIBLE * size { 1.0 / *v } else { 0.0 });
    let rank = eigen.eigenvalues.iter().filter(|&&value| value > 0.0).count();
    let inverse = eigen.recompose();
    let slopes = &inverse * products;
    let missed = DVector::from_fn(count, |k, _| (known[k] - sums[k]) / scales[k]);
    let pull = &inverse * &missed;
    let influence = |i: usize| {
        control.check()?;
        let values = row(i);
        let leverage = single * values.dot(&(&inverse * &values)) / (1.0 - single / size);
        let residual = terms[i] - mean - values.dot(&slopes);
        Ok((1.0 + values.dot(&pull)) * residual / (1.0 - leverage).max(1e-3))
    };
    Ok(Regression {
        correction: missed.dot(&slopes),
        slopes: slopes.iter().zip(&scales).map(|(slope, scale)| slope / scale).collect(),
        influences: (0..rows).map(influence).collect::<Result<_>>()?,
        rank,
    })
}
