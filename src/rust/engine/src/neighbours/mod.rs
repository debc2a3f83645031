//! Who is near whom: a cell grid for pairs within a radius, a tree for nearest neighbours.

mod block;
mod grid;
mod nearest;
mod tree;
mod within;

pub use block::{Block, Candidates, Ends};
pub use grid::{Grid, Partners, Scan, CENTRES};
pub use nearest::{nearest_lists, nearest_squares, neighbour_squares, smallest_distance, Nearest};
pub use tree::{Node, Tree, LEAF, PARALLEL};
pub use within::for_each_reached;
