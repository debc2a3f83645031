//! Weighted least squares on the few columns of a design, for many responses at once.

/// An orthonormal basis of the columns. Each vector goes on, past the subjects, with the share that
/// it has in each of some contrasts of the coefficients.
pub(super) struct Regression {
    basis: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

/// Adds `factor` times `from`. Groups make many factors zero.
#[inline(always)]
pub(super) fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    if factor != 0.0 {
        to.iter_mut().zip(from).for_each(|(sum, value)| *sum += factor * value);
    }
}

impl Regression {
    /// By Gram and Schmidt's steps, which drop a column that earlier ones explain.
    pub fn new(columns: impl IntoIterator<Item = Vec<f64>>, weights: &[f64]) -> Self {
        let product = |a: &[f64], b: &[f64]| -> f64 {
            weights.iter().zip(a).zip(b).map(|((weight, a), b)| weight * a * b).sum()
        };
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for mut column in columns {
            let before = product(&column, &column);
            for earlier in &basis {
                let overlap = product(&column, earlier);
                add_scaled(&mut column, -overlap, earlier);
            }
            let square = product(&column, &column);
            if square > 1e-18 * before {
                let scale = square.sqrt().recip();
                column.iter_mut().for_each(|value| *value *= scale);
                basis.push(column);
            }
        }
        Self { basis, weights: weights.to_vec() }
    }

    pub fn rank(&self) -> usize {
        self.basis.len()
    }

    /// Takes the fit out of `values`, which hold the responses of one subject after another. Each
    /// subject stands at its one of `places` in the columns.
    pub fn residuals(&self, values: &[f64], places: &[usize]) -> Vec<f64> {
        let width = values.len() / self.weights.len();
        let (mut residuals, mut fitted) = (values.to_vec(), vec![0.0; width]);
        for vector in &self.basis {
            fitted.fill(0.0);
            for (row, &place) in residuals.chunks(width).zip(places) {
                add_scaled(&mut fitted, self.weights[place] * vector[place], row);
            }
            for (row, &place) in residuals.chunks_mut(width).zip(places) {
                add_scaled(row, -vector[place], &fitted);
            }
        }
        residuals
    }

    /// The factor with which a subject's response enters the estimate of a contrast.
    pub fn factor(&self, contrast: usize, subject: usize) -> f64 {
        let place = self.weights.len() + contrast;
        self.weights[subject] * self.basis.iter().map(|q| q[place] * q[subject]).sum::<f64>()
    }

    pub fn leverage(&self, subject: usize) -> f64 {
        self.weights[subject] * self.basis.iter().map(|q| q[subject].powi(2)).sum::<f64>()
    }
}
