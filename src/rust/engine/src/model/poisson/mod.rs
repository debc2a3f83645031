//! Poisson processes: even or with a log-linear trend, and independent types of any intensity.

mod even;
mod inhomogeneous;
mod process;

pub(super) use even::{poisson_count, uniform_points};
pub(super) use inhomogeneous::IndependentTypes;
pub(super) use process::{fit_trend, Poisson, PoissonFitter};
