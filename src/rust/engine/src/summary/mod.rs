//! Summary functions of a pattern: K, L, the pair correlation, G, F, J and the cylindrical K.

mod bins;
mod cylindrical;
mod distances;
mod k_function;
mod pair_correlation;
mod pairs;
mod statistic;

pub use cylindrical::Cylinder;
pub use distances::Censoring;
pub use pair_correlation::Divisor;
pub use pairs::Correction;
pub use statistic::{Estimators, Function, Statistic, Transform};

use crate::geometry::Point;
use crate::runtime::Control;
use crate::Result;

/// An estimator made ready for one window and one grid of distances, so that data and
/// simulations are treated exactly alike.
pub trait Summary<const D: usize>: Sync {
    fn estimate(&self, points: &[Point<D>], control: &Control) -> Result<Curve>;
}

/// An estimate, and what it rests on. In an average it weighs `size.powi(power)`.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve {
    /// NaN where the estimate is undefined.
    pub values: Vec<f64>,
    /// The number of points, or the area.
    pub size: f64,
    pub power: i32,
}

impl Curve {
    pub fn weight(&self) -> f64 {
        self.size.powi(self.power)
    }
}
