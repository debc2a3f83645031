//! How a model's pair correlation is held against the estimated one (Andersen 2016, Paper D,
//! eqs DD.14 to DD.17).

use super::quadrature::{gauss, lagrange};
use super::theory::{epanechnikov, Moments};
use crate::runtime::Control;
use crate::summary::Divisor;
use crate::Result;

/// The contrast is integrated by the midpoint rule on this many distances.
const DISTANCES: usize = 256;
/// The model's curve is taken as a parabola on each panel under the kernel.
const PANEL_NODES: usize = 3;

/// Three ways to deal with the kernel's blurring of the jump at the hard core.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// M1: start beyond the blur.
    Beyond,
    /// M2: reflect the estimate at the hard core.
    Reflected,
    /// M3: blur the model's curve too.
    Smoothed,
}

impl Method {
    /// The smallest distance at which the two curves are comparable.
    pub fn start(self, hardcore: f64, bandwidth: f64) -> f64 {
        match self {
            Self::Beyond => hardcore + bandwidth,
            Self::Reflected => hardcore,
            Self::Smoothed => 0.0,
        }
    }
}

/// The distances of a contrast, and the linear map from a model's curve to what the estimate
/// should be there.
pub struct Comparison {
    pub r: Vec<f64>,
    pub step: f64,
    /// Where the model's curve is needed.
    nodes: Vec<f64>,
    /// For each distance, the first node under the kernel and the weights from there on. Empty if
    /// the curve is taken as it is.
    rows: Vec<(usize, Vec<f64>)>,
}

impl Comparison {
    pub fn plain([low, high]: [f64; 2]) -> Self {
        let step = (high - low) / DISTANCES as f64;
        let r: Vec<f64> = (0..DISTANCES).map(|index| low + (index as f64 + 0.5) * step).collect();
        Self { nodes: r.clone(), r, step, rows: Vec::new() }
    }

    pub fn smoothed<const D: usize>(
        range: [f64; 2],
        hardcore: f64,
        bandwidth: f64,
        divisor: Divisor,
    ) -> Self {
        // Panels widen with distance, as the curve's features do.
        let (mut ends, reach) = (vec![hardcore], range[1] + bandwidth);
        let mut end = hardcore;
        while end < reach {
            let next = end + (0.25 * end).clamp(reach / 200.0, reach / 24.0);
            let bend = if end < 2.0 * hardcore { 2.0 * hardcore } else { reach };
            end = next.min(bend).min(reach);
            ends.push(end);
        }
        let panels: Vec<[f64; 2]> = ends.windows(2).map(|pair| [pair[0], pair[1]]).collect();
        let unit: Vec<f64> = gauss(PANEL_NODES, [0.0, 1.0]).map(|node| node.0).collect();
        let row = |&r: &f64| {
            let first = panels.partition_point(|panel| panel[1] <= r - bandwidth);
            let mut weights = Vec::new();
            for &[low, high] in panels[first..].iter().take_while(|panel| panel[0] < r + bandwidth)
            {
                let mut own = [0.0; PANEL_NODES];
                let lags = [((low - r) / bandwidth).max(-1.0), ((high - r) / bandwidth).min(1.0)];
                for (lag, weight) in gauss(4, lags) {
                    let s = r + lag * bandwidth;
                    let tilt = if divisor == Divisor::Argument { s / r } else { 1.0 };
                    let weight = weight * epanechnikov(lag) * tilt.powi(D as i32 - 1);
                    for (index, sum) in own.iter_mut().enumerate() {
                        *sum += weight * lagrange(&unit, index, (s - low) / (high - low));
                    }
                }
                weights.extend(own);
            }
            (first * PANEL_NODES, weights)
        };
        let plain = Self::plain(range);
        let nodes = panels.iter().flat_map(|&panel| gauss(PANEL_NODES, panel)).map(|node| node.0);
        Self { rows: plain.r.iter().map(row).collect(), nodes: nodes.collect(), ..plain }
    }

    /// What the estimate should be, if the pair correlation is `curve`.
    pub fn apply(&self, curve: impl Fn(f64) -> f64) -> Vec<f64> {
        let values: Vec<f64> = self.nodes.iter().map(|&r| curve(r)).collect();
        if self.rows.is_empty() {
            return values;
        }
        let row = |(first, weights): &(usize, Vec<f64>)| {
            weights.iter().zip(&values[*first..]).fold(0.0, |sum, (w, value)| sum + w * value)
        };
        self.rows.iter().map(row).collect()
    }

    pub fn expected<const D: usize>(
        &self,
        moments: &Moments<D>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let reach = self.nodes.last().copied().unwrap_or(0.0);
        Ok(self.apply(moments.quick(reach, control)?))
    }
}

/// A curve's value on the scale of the contrast. The approximate curve can be negative.
#[inline]
pub fn raised(value: f64, power: f64) -> f64 {
    let value = value.max(0.0);
    // The usual powers are several times faster this way.
    if power == 0.25 {
        value.sqrt().sqrt()
    } else if power == 1.0 {
        value
    } else {
        value.powf(power)
    }
}
