//! Monte Carlo tests, the bootstrap and permutation tests.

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
mod power;
mod ranks;
mod refit;
mod regression;
mod scalars;

pub use calibration::{Calibration, Repetition};
pub use contrast::{effects, Effect};
pub use design::Design;
pub use draws::{equalise_scatter, Case};
pub use envelope::{global_test, Envelope, GlobalTest, Member, TestSettings};
pub use family::adjust_family;
pub use groups::{summarise_group, GroupSummary};
pub use measures::Measure;
pub use monte_carlo::{Image, ImageTest, PooledTests, StudyTester};
pub use permutation::{Comparison, PermutationTest};
pub use power::{Population, PowerStudy};
pub use ranks::{Alternative, CurveSet, Score};
pub use refit::{Estimate, FittedCases};
pub use scalars::{test_scalars, ScalarTests, Table};

use crate::runtime::check_memory;
use crate::Result;

/// Bounds the curves held at once, by their number of values. Each stands twice at the peak.
fn check_values(count: f64) -> Result<()> {
    let cure = "Use fewer distances in `r`, fewer types, or fewer simulations or permutations.";
    check_memory("The curves", 16.0 * count, cure)
}

/// The quantile of sorted values, interpolated as R does by default.
fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let position = probability * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    below + position.fract() * (above - below)
}
