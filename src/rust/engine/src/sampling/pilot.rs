//! How pilot counts depend on weights (Andersen et al. 2015, Sections 4.1 and 4.2).

use super::replicate_mean;

#[derive(Debug, Clone, Copy)]
pub struct Bin {
    pub fields: usize,
    pub weight: f64,
    pub mean: f64,
    pub variance: f64,
}

/// Up to `bins` bins of nearly equal size over the positive weights, in rising order.
pub fn bin_pilot(weights: &[f64], counts: &[f64], bins: usize) -> Vec<Bin> {
    let pairs = weights.iter().copied().zip(counts.iter().copied());
    let mut pairs: Vec<(f64, f64)> = pairs.filter(|pair| pair.0 > 0.0).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let bins = bins.min(pairs.len() / 2);
    let summarise = |bin: usize| {
        let members = &pairs[bin * pairs.len() / bins..(bin + 1) * pairs.len() / bins];
        let (weights, counts): (Vec<f64>, Vec<f64>) = members.iter().copied().unzip();
        let (mean, of_mean) = replicate_mean(&counts);
        let fields = members.len();
        Bin { fields, weight: replicate_mean(&weights).0, mean, variance: of_mean * fields as f64 }
    };
    (0..bins).map(summarise).collect()
}

/// log y = intercept + power log x.
#[derive(Debug, Clone, Copy)]
pub struct PowerLaw {
    pub intercept: f64,
    pub power: f64,
    pub standard_error: f64,
}

/// Least squares on the logarithms of the positive pairs. It takes three, and x must vary.
pub fn power_law(pairs: impl Iterator<Item = (f64, f64)>) -> Option<PowerLaw> {
    let positive = pairs.filter(|&(x, y)| x > 0.0 && y > 0.0);
    let (x, y): (Vec<f64>, Vec<f64>) = positive.map(|(x, y)| (x.ln(), y.ln())).unzip();
    let (x_mean, y_mean) = (replicate_mean(&x).0, replicate_mean(&y).0);
    let centred = || x.iter().zip(&y).map(|(x, y)| (x - x_mean, y - y_mean));
    let spread: f64 = centred().map(|(x, _)| x * x).sum();
    if x.len() < 3 || spread < 1e-20 {
        return None;
    }
    let power = centred().map(|(x, y)| x * y).sum::<f64>() / spread;
    let residual: f64 = centred().map(|(x, y)| (y - power * x).powi(2)).sum();
    let standard_error = (residual / (x.len() - 2) as f64 / spread).sqrt();
    Some(PowerLaw { intercept: y_mean - power * x_mean, power, standard_error })
}
