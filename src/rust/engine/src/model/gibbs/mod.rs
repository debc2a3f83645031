//! What Gibbs models share: a conditional intensity that is log-linear in covariates and in counts
//! of neighbours, its pseudolikelihood, and one solver. A Poisson trend is the case of no ranges.

mod estimate;
mod interaction;
mod layout;
mod rows;
mod solver;
mod survey;
mod variance;

pub(super) use estimate::{estimate, Estimate, Problem};
pub(super) use interaction::Interaction;
pub(super) use rows::BINS_A_NEIGHBOUR;
pub(super) use solver::{maximise, Evaluation, Profile, LOG_GAMMA_LIMIT};
pub(super) use survey::{location_count, Scheme, Standing, Surveyor};
pub(super) use variance::inspect;
