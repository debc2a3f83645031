//! Threads, random streams, cancellation, progress and the choice of vector code.

mod control;
mod pool;
mod random;
mod vector;

pub use control::Control;
pub use pool::supervise;
pub use random::{Seed, Stream};
pub use vector::Vectors;
