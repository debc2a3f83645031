//! Threads, random streams, cancellation, progress and the choice of vector code.

mod control;
mod pool;
mod random;
mod sort;
mod vector;

pub use control::Control;
pub use pool::supervise;
pub use random::{Seed, Stream};
pub use sort::sort;
pub use vector::Vectors;
