//! Who is near whom: a cell grid for pairs within a radius, a tree for nearest neighbours.

mod block;
mod grid;
mod tree;

pub use block::{Block, Candidates, Ends, BLOCK};
pub use grid::{Centre, Grid, Partners};
pub use tree::{smallest_distance, Tree};
