//! Who is near whom: a cell grid for pairs within a radius, a tree for nearest neighbours.

mod grid;
mod tree;

pub use grid::{Grid, Shifts, BLOCK};
pub use tree::{smallest_distance, Tree};
