//! Single linkage at one known length, for which the whole tree is seldom needed.

use super::{Edge, SpanningTree};
use crate::geometry::{difference, norm_squared, Point};
use crate::neighbours::Grid;
use crate::runtime::Control;
use crate::Result;

/// With more pairs than this for each point, the tree is quicker.
const CROWDED: usize = 12;

/// Edges of at most `length`, in any order, among which are all those of a spanning tree. So they
/// give the same clusters, and the same distances to nearest neighbours.
pub fn short_edges<const D: usize>(
    points: &[Point<D>],
    length: f64,
    control: &Control,
) -> Result<Vec<Edge>> {
    let (grid, mut edges) = (Grid::new(points, length), Vec::with_capacity(2 * points.len()));
    for index in 0..points.len() {
        control.check()?;
        grid.for_each_later(index, |from, to| {
            let length = norm_squared(&difference(&points[from], &points[to])).sqrt();
            edges.push(Edge { from: from as u32, to: to as u32, length });
        });
        if edges.len() > CROWDED * points.len() {
            edges = SpanningTree::new(points, control)?.edges().to_vec();
            break;
        }
    }
    edges.retain(|edge| edge.length <= length);
    Ok(edges)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::Partition;
    use crate::testing::{cuboid, uniform};

    #[test]
    fn they_join_what_the_tree_joins() {
        let control = Control::default();
        let lattice = (0..300).map(|k| [k % 20, k / 20 * 2].map(f64::from)).collect();
        for points in [Vec::new(), uniform(&cuboid([20.0, 20.0]), 400, 1), lattice] {
            let tree = SpanningTree::new(&points, &control).unwrap();
            for length in [0.0, 0.7, 1.0, 1.5, 9.0] {
                let edges = short_edges(&points, length, &control).unwrap();
                assert_eq!(
                    Partition::joined(points.len(), &edges, 3),
                    tree.clusters_within(length, 3)
                );
            }
        }
    }
}
