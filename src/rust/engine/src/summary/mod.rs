//! Summary functions of a pattern: K, L, pair correlation, G, F, J, collinearity, cylindrical K.

mod bins;
mod cell_table;
mod closeness;
mod collinearity;
mod cylindrical;
mod distances;
mod intensity;
mod joins;
mod k_function;
mod kernel;
mod pair_correlation;
mod pairs;
mod relabelling;
mod statistic;
mod surroundings;
mod sweep;
mod types;

pub use cell_table::{describe_cells, CellTable, Outline, TypedImage};
pub use closeness::Closeness;
pub use cylindrical::Cylinder;
pub use distances::Censoring;
pub use intensity::{Intensity, Weigher};
pub use joins::{colocalise, typical_reaches, Joined, Neighbourhood};
pub use pair_correlation::Divisor;
pub use pairs::Correction;
pub use relabelling::Labellings;
pub use statistic::{Estimators, Function, Statistic, Transform};
pub use surroundings::{LeafCounts, Surroundings};
pub use types::{Subset, TypeEstimators, TypePair, TypePlan};

use crate::geometry::Point;
use crate::runtime::Control;
use crate::{Error, Result};

/// An estimator made ready for one window and one grid of distances, so that data and
/// simulations are treated exactly alike.
pub trait Summary<const D: usize>: Sync {
    fn estimate(&self, points: &[Point<D>], control: &Control) -> Result<Curve>;

    /// A curve for each of `pairs`, which index `types`.
    fn between(
        &self,
        types: &[Subset<D>],
        _pairs: &[TypePair],
        control: &Control,
    ) -> Result<Vec<Curve>> {
        match types {
            [only] => Ok(vec![self.estimate(&only.points, control)?]),
            _ => Err(Error::invalid("This statistic has no form for pairs of types.")),
        }
    }

    /// The same for each of many labellings, if there is a faster way than one by one.
    fn relabelled(
        &self,
        _labellings: &Labellings<D>,
        _pairs: &[TypePair],
        _control: &Control,
    ) -> Option<Result<Vec<Vec<Curve>>>> {
        None
    }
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
