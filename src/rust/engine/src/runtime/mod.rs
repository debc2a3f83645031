//! Threads, random streams, cancellation, progress, memory and the choice of vector code.

mod collect;
mod control;
mod memory;
mod pool;
mod random;
mod record;
mod sieve;
mod sort;
mod vector;

pub use collect::{collect, filled};
pub use control::Control;
pub use memory::{check_memory, set_memory_budget};
pub use pool::{each_index, replicates, supervise};
pub use random::{Seed, Stream};
pub use record::{malformed, Record};
pub use sieve::LANES;
pub use sort::{sort, sort_by_key};
pub use vector::{inlined, Vectors};
