//! The numerical engine of cytopoint. It knows nothing of R.
//!
//! The modules are layers: each uses only those listed before it in `docs/architecture.md`.

pub mod cluster;
pub mod diagnosis;
pub mod error;
pub mod geometry;
pub mod image;
pub mod inference;
pub mod model;
pub mod neighbours;
pub mod runtime;
pub mod sampling;
pub mod summary;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
