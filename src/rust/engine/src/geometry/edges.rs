//! The edges of a polygon, in a tree of boxes.
//!
//! A small image has its window built anew for each summary, and asks it about thousands of places.
//! A general R-tree takes longer for both than the summary itself.

use super::{difference, norm_squared, Cuboid, Point};

const LEAF: usize = 8;

/// A directed piece of the boundary, with the inside on its left.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub from: Point<2>,
    pub to: Point<2>,
}

impl Edge {
    #[inline(always)]
    pub fn squared_distance(&self, point: &Point<2>) -> f64 {
        let (along, offset) = (difference(&self.to, &self.from), difference(point, &self.from));
        let share = (offset[0] * along[0] + offset[1] * along[1]) / norm_squared(&along);
        let share = positive(1.0 - positive(1.0 - share));
        norm_squared(&[offset[0] - share * along[0], offset[1] - share * along[1]])
    }
}

#[inline(always)]
fn positive(x: f64) -> f64 {
    if x > 0.0 {
        x
    } else {
        0.0
    }
}

/// Node 1 holds all edges, and nodes 2k and 2k + 1 the halves of node k.
#[derive(Debug, Default)]
pub(super) struct EdgeTree {
    pub edges: Vec<Edge>,
    boxes: Vec<Cuboid<2>>,
}

impl EdgeTree {
    pub fn new(mut edges: Vec<Edge>, bounds: Cuboid<2>) -> Self {
        let mut boxes = vec![bounds; 2 * edges.len().div_ceil(LEAF).next_power_of_two()];
        split(&mut edges, 1, &mut boxes);
        Self { edges, boxes }
    }

    /// Calls `visit` with runs of edges that take in all within a squared distance `limit` of
    /// `point`, the nearer first. It answers with the limit from then on, and the last is returned.
    pub fn search(
        &self,
        point: &Point<2>,
        limit: f64,
        mut visit: impl FnMut(&[Edge], f64) -> f64,
    ) -> f64 {
        self.descend(1, &self.edges, point, limit, &mut visit)
    }

    fn descend(
        &self,
        node: usize,
        edges: &[Edge],
        point: &Point<2>,
        mut limit: f64,
        visit: &mut impl FnMut(&[Edge], f64) -> f64,
    ) -> f64 {
        if edges.len() <= LEAF {
            return visit(edges, limit);
        }
        let gaps = [0, 1].map(|half| {
            let (low, high) =
                (self.boxes[2 * node + half].low(), self.boxes[2 * node + half].high());
            norm_squared(
                &[0, 1].map(|k| positive(low[k] - point[k]) + positive(point[k] - high[k])),
            )
        });
        let halves: [&[Edge]; 2] = edges.split_at(edges.len() / 2).into();
        let nearer = usize::from(gaps[1] < gaps[0]);
        for half in [nearer, 1 - nearer] {
            if gaps[half] <= limit {
                limit = self.descend(2 * node + half, halves[half], point, limit, visit);
            }
        }
        limit
    }
}

fn split(edges: &mut [Edge], node: usize, boxes: &mut [Cuboid<2>]) {
    boxes[node] = Cuboid::around(edges.iter().flat_map(|edge| [&edge.from, &edge.to]));
    if edges.len() > LEAF {
        let axis = usize::from(boxes[node].sides()[1] > boxes[node].sides()[0]);
        let middle = |edge: &Edge| edge.from[axis] + edge.to[axis];
        edges.select_nth_unstable_by(edges.len() / 2, |a, b| middle(a).total_cmp(&middle(b)));
        let (low, high) = edges.split_at_mut(edges.len() / 2);
        split(low, 2 * node, boxes);
        split(high, 2 * node + 1, boxes);
    }
}
