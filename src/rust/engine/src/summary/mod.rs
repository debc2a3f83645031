//! Summary functions. A new one is a file, and its line in `read_statistic`.

mod bins;
mod cell_table;
mod closeness;
mod collinearity;
mod cylindrical;
mod distances;
mod estimators;
mod intensity;
mod interface;
mod joins;
mod k_function;
mod kernel;
mod marks;
mod pair_correlation;
mod pair_function;
mod pairs;
mod pooling;
mod relabelling;
mod surroundings;
mod sweep;
#[cfg(test)]
mod tests;

pub use cell_table::{describe_cells, CellTable, Outline, TypedImage};
pub use closeness::Closeness;
pub use estimators::{Estimators, Request, ONE_AT_A_TIME};
pub use intensity::{Intensity, Weigher};
pub use interface::{Curve, Function, Labellings, Statistic, Transform, TypePair};
pub use joins::{colocalise, typical_reaches, Joined, Neighbourhood};
pub use k_function::RipleyK;
pub use pair_correlation::{Divisor, Pcf};
pub use pooling::{end_curves, pool_subjects, Pool, Weighting};
pub use surroundings::{LeafCounts, Surroundings};
pub use sweep::Correction;

use crate::runtime::Record;
use crate::{Error, Result};

pub fn read_statistic<const D: usize>(record: &impl Record) -> Result<Statistic<D>> {
    let function: Box<dyn Function<D>> = match record.text("name")? {
        "K" | "L" => Box::new(k_function::RipleyK::read(record)?),
        "pcf" => Box::new(pair_correlation::Pcf::read(record)?),
        "cylindrical" => Box::new(cylindrical::Cylinder::read(record)?),
        "G" | "F" | "J" => Box::new(distances::Nearest::read(record)?),
        "collinearity" => Box::new(collinearity::Straightness::read(record)?),
        "mark_correlation" | "mark_variogram" => Box::new(marks::MarkFunction::read(record)?),
        other => return Err(Error::invalid(format!("There is no statistic {other}."))),
    };
    Statistic::new(function, record.numbers("r")?.to_vec())
}
