//! Non-uniform sampling designs and their estimators (Andersen 2016).

mod allocation;
mod draw;
mod effort;
mod estimate;
mod frame;
mod local;
mod pilot;
mod pivotal;
mod population;
mod positions;
mod regression;
mod steps;
mod variance;

pub use allocation::ZeroModel;
pub use draw::{draw_sample, Hit};
pub use effort::expected_costs;
pub use estimate::{replicate_mean, replicate_totals, sectioning_variance};
pub use frame::{density, frame_means};
pub use local::{local_variance, Draw, LocalVariance, Neighbours};
pub use pilot::{bin_pilot, power_law, Bin, PowerLaw};
pub use population::{Design, Layout, Population, Size};
pub use positions::{draw_positions, Position};
pub use regression::{regress, Regression};
pub use variance::design_variance;

/// The most hits or positions in one sample.
const MAX_SAMPLE: f64 = 1e7;

/// The size of one of `replicates` parts of `total`. The first parts take the remainder.
fn part(total: usize, replicates: usize, index: usize) -> usize {
    total / replicates + usize::from(index < total % replicates)
}

/// The `n` equidistant shares of a systematic sample that starts at `start` in [0, 1).
fn lattice(start: f64, n: usize) -> impl Iterator<Item = f64> {
    (0..n).map(move |i| (start + i as f64) / n as f64)
}
