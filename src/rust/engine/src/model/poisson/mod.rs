//! Poisson processes: complete spatial randomness, and independent types of any intensity.

mod even;
mod inhomogeneous;

pub(super) use even::{poisson_count, uniform_points, Poisson, PoissonFitter};
pub(super) use inhomogeneous::IndependentTypes;
