//! Threads, random streams, cancellation, progress and the choice of vector code.

mod collect;
mod control;
mod pool;
mod random;
mod sort;
mod vector;

pub use collect::{collect, filled};
pub use control::Control;
pub use pool::supervise;
pub use random::{Seed, Stream};
pub use sort::{sort, sort_by_key};
pub use vector::Vectors;
