//! Who is near whom: a cell grid for pairs within a radius, a tree for nearest neighbours.

mod grid;
mod tree;

pub use grid::{Block, Grid, BLOCK};
pub use tree::{smallest_distance, Tree};
