//! The exact Euclidean minimum spanning tree.

mod boruvka;
mod search;

use super::sets::Sets;
use super::{Edge, Partition};
use crate::geometry::Point;
use crate::neighbours::{nearest_lists, Nearest, Tree};
use crate::runtime::{sort_by_key, Control};
use crate::{Error, Result};

/// A tree through all points, with its edges from the shortest to the longest.
#[derive(Debug, Clone, PartialEq)]
pub struct SpanningTree {
    points: usize,
    edges: Vec<Edge>,
}

impl SpanningTree {
    /// Where ties allow several trees, the choice depends on the coordinates alone.
    pub fn new<const D: usize>(points: &[Point<D>], control: &Control) -> Result<Self> {
        let tree = Tree::new(points, control)?;
        Self::from_lists(&tree, &nearest_lists(&tree, control)?, control)
    }

    pub(super) fn from_lists<const D: usize>(
        tree: &Tree<D>,
        lists: &[Nearest],
        control: &Control,
    ) -> Result<Self> {
        Self::sorted(tree.sites.len(), boruvka::span(tree, lists, control)?, control)
    }

    /// A tree that was stored, with its edges in any order.
    pub fn from_edges(points: usize, edges: Vec<Edge>, control: &Control) -> Result<Self> {
        let spans = edges.len() == points.saturating_sub(1) && {
            let mut sets = Sets::new(points);
            edges.iter().all(|&Edge { from, to, length }| {
                (from.max(to) as usize) < points
                    && length.is_finite()
                    && length.is_sign_positive()
                    && sets.join(from, to)
            })
        };
        if !spans {
            return Err(Error::invalid(
                "The edges do not form a tree through all the points.\n\
                 Use the result of `spanning_tree()` unchanged.",
            ));
        }
        Self::sorted(points, edges, control)
    }

    fn sorted(points: usize, mut edges: Vec<Edge>, control: &Control) -> Result<Self> {
        // The bits of lengths, which are not negative, are in the order of their values.
        let key = |edge: &Edge| {
            u128::from(edge.length.to_bits()) << 64
                | u128::from(edge.from) << 32
                | u128::from(edge.to)
        };
        sort_by_key(&mut edges, key, control)?;
        Ok(Self { points, edges })
    }

    pub fn points(&self) -> usize {
        self.points
    }

    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// Plain single linkage, which needs none of the sizes that a `Linkage` measures.
    pub fn clusters_within(&self, length: f64, min_size: usize) -> Partition {
        let short = self.edges.partition_point(|edge| edge.length <= length);
        Partition::joined(self.points, &self.edges[..short], min_size)
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;
    use rand::Rng;

    use super::*;
    use crate::geometry::{difference, norm_squared};
    use crate::runtime::{supervise, Seed};
    use crate::testing::{cuboid, uniform};

    fn distance<const D: usize>(a: &Point<D>, b: &Point<D>) -> f64 {
        norm_squared(&difference(a, b)).sqrt()
    }

    /// All minimum spanning trees have the same sorted lengths.
    fn matches_prim<const D: usize>(points: &[Point<D>]) {
        let mut outside: Vec<_> = points.iter().map(|point| (f64::INFINITY, point)).collect();
        let mut expected = Vec::new();
        while let Some((length, joined)) = outside.pop() {
            expected.push(length);
            outside.iter_mut().for_each(|(gap, point)| *gap = gap.min(distance(point, joined)));
            let last = outside.len().saturating_sub(1);
            if let Some(next) = (0..outside.len()).min_by_key(|&k| outside[k].0.to_bits()) {
                outside.swap(next, last);
            }
        }
        expected.sort_by(f64::total_cmp);
        expected.pop();

        let tree = SpanningTree::new(points, &Control::default()).unwrap();
        assert_eq!(tree.edges().iter().map(|edge| edge.length).collect::<Vec<_>>(), expected);
        for Edge { from, to, length } in tree.edges() {
            assert_eq!(*length, distance(&points[*from as usize], &points[*to as usize]));
        }
        assert_eq!(
            SpanningTree::from_edges(points.len(), tree.edges().to_vec(), &Control::default()),
            Ok(tree)
        );
    }

    /// Clumps of very different spread, on a lattice of this `step` if it is not zero.
    fn clumps<const D: usize>(n: usize, step: f64, seed: u64) -> Vec<Point<D>> {
        let mut stream = Seed::new(seed).stream();
        let centres = uniform(&cuboid([100.0; D]), stream.random_range(1..20), seed + 1);
        let place = |_| {
            let clump = stream.random_range(0..centres.len());
            let spread = 30.0 / 3f64.powi(clump as i32 % 6);
            let point = centres[clump].map(|x| x + spread * stream.random::<f64>());
            point.map(|x| if step > 0.0 { (x / step).round() * step } else { x })
        };
        (0..n).map(place).collect()
    }

    #[test]
    fn the_lengths_are_those_of_prims_algorithm() {
        for n in (0..70).chain([257, 600, 1500]) {
            for step in [0.0, 0.1, 4.0] {
                matches_prim(&clumps::<2>(n, step, n as u64));
                matches_prim(&clumps::<3>(n, step, n as u64));
            }
        }
        matches_prim(&uniform(&cuboid([1.0; 3]), 5000, 1));
    }

    #[test]
    fn lattices_lines_and_near_ties_are_spanned_exactly() {
        let build = |place: fn(i32) -> Point<3>| (0..729).map(place).collect::<Vec<_>>();
        matches_prim(&build(|k| [k % 9, k / 9 % 9, k / 81].map(f64::from)));
        matches_prim(&build(|k| [k % 9, k / 9 % 9, k / 81].map(|x| 1e6 + 0.1 * f64::from(x))));
        matches_prim(&build(|k| [k, 2 * k, -k].map(f64::from)));
        matches_prim(&build(|k| [1.1f64.powi(k), 0.0, 0.0]));
        matches_prim(&build(|k| [f64::from(k).cos(), f64::from(k).sin(), 0.0]));
    }

    #[test]
    fn heaps_of_duplicates_are_joined_by_one_edge_each() {
        let points: Vec<_> = (0..60_000).map(|k| [f64::from(k % 3), 0.0]).collect();
        let tree = SpanningTree::new(&points, &Control::default()).unwrap();
        assert_eq!(tree.edges().iter().map(|edge| edge.length).sum::<f64>(), 2.0);
    }

    #[test]
    fn ties_are_broken_alike_on_any_threads_and_in_any_order() {
        let mut points = clumps::<3>(20_000, 0.5, 3);
        let mut segments = |threads| {
            points.shuffle(&mut Seed::new(threads as u64).stream());
            let control = Control::default();
            let tree =
                supervise(threads, &control, || SpanningTree::new(&points, &control), || true);
            let ends = |edge: &Edge| {
                let mut ends =
                    [edge.from, edge.to].map(|end| points[end as usize].map(f64::to_bits));
                ends.sort_unstable();
                ends
            };
            let mut segments: Vec<_> = tree.unwrap().edges().iter().map(ends).collect();
            segments.sort_unstable();
            segments
        };
        assert!(segments(1) == segments(3));
    }

    #[test]
    fn a_cycle_is_not_a_tree() {
        let edges = [(0, 1), (1, 2), (0, 2)].map(|(from, to)| Edge { from, to, length: 1.0 });
        assert!(SpanningTree::from_edges(4, edges.to_vec(), &Control::default()).is_err());
    }
}
