//! Niches: mixtures of types that recur in the surroundings of cells.
//!
//! Weighted k-means is fitted to the shares of the types around a sample of the cells, and each
//! cell then takes the nearest centre.

mod assign;
mod fit;
mod means;
mod sample;
mod stability;

pub use assign::{assign_niches, Assignment};
pub use fit::{fit_niches, Niches};
pub use sample::NicheImage;
pub use stability::Stability;
