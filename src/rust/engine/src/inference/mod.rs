//! Monte Carlo tests, pooling, the bootstrap and permutation tests.

mod calibration;
mod contrast;
mod design;
mod draws;
mod envelope;
mod family;
mod groups;
mod measures;
mod monte_carlo;
mod permutation;
mod pooling;
mod power;
mod ranks;
mod refit;
mod regression;
mod scalars;
mod type_draws;

pub use calibration::{Calibration, Repetition};
pub use contrast::{effects, Effect};
pub use design::Design;
pub use draws::{simulate_curves, Case, Draws};
pub use envelope::{global_test, Envelope, GlobalTest, TestSettings};
pub use family::{adjust_family, Member};
pub use groups::{summarise_group, GroupSummary};
pub use measures::Measure;
pub use monte_carlo::{Image, ImageTest, PooledTests, StudyTester};
pub use permutation::{Comparison, PermutationTest};
pub use pooling::{end_curves, pool_subjects, Pool, Weighting};
pub use power::{Population, PowerStudy};
pub use ranks::{Alternative, CurveSet, Score};
pub use refit::{Estimate, FittedCases};
pub use scalars::{test_scalars, ScalarTests, Table};
pub use type_draws::{Null, TypeCase};

use crate::error::check_size;
use crate::Result;

/// Bounds the curves held at once, by their number of values.
fn check_values(count: f64) -> Result<()> {
    let cure = "Use fewer distances in `r`, or fewer simulations or permutations.";
    check_size("The number of values in all curves", count, 2e8, cure)
}

/// The quantile of sorted values, interpolated as R does by default.
fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let position = probability * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    below + position.fract() * (above - below)
}
