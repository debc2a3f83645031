//! A k-d tree whose nodes know their bounding boxes, for searches that skip whole branches.

use std::cmp::Ordering;
use std::ops::Range;

use crate::error::check_size;
use crate::geometry::{Cuboid, Point};
use crate::runtime::{collect, filled, Control};
use crate::{Error, Result};

/// Every leaf but the last holds this many points: two AVX2 registers of each coordinate.
pub const LEAF: usize = 8;
/// Below this many points, handing work to another thread costs more than it saves.
pub const PARALLEL: usize = 2048;
const MAX_POINTS: f64 = 1e8;
/// Squares of sums of such coordinates stay finite.
const MAX_COORDINATE: f64 = 1e100;

#[derive(Debug, Clone, Copy)]
pub struct Site<const D: usize> {
    pub point: Point<D>,
    /// Its place in the caller's order.
    pub index: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Node<const D: usize> {
    pub low: Point<D>,
    pub high: Point<D>,
    start: u32,
    end: u32,
    axis: u8,
}

/// Nodes are in preorder, and each covers a run of `sites`. The order of the sites depends on
/// their coordinates alone, so whatever breaks ties by it is blind to the order of the input.
pub struct Tree<const D: usize> {
    pub sites: Vec<Site<D>>,
    pub nodes: Vec<Node<D>>,
}

/// As `f64::max`, but one instruction, since it need not look for NaN.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b {
        a
    } else {
        b
    }
}

/// Distances to points and to boxes are all summed in this order. Rounding is monotone, so a box
/// is then never farther than a point in it.
#[inline(always)]
fn sum_squares<const D: usize>(offset: impl Fn(usize) -> f64) -> f64 {
    let mut sum = offset(0) * offset(0);
    for axis in 1..D {
        sum += offset(axis) * offset(axis);
    }
    sum
}

/// The leaves in the lower child of a node with `count` points.
#[inline(always)]
fn lower_leaves(count: usize) -> usize {
    count.div_ceil(LEAF) / 2
}

impl<const D: usize> Node<D> {
    #[inline(always)]
    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The children of this node, which is at `index`; a leaf has none.
    #[inline(always)]
    pub fn children(&self, index: usize) -> Option<[usize; 2]> {
        let leaves = lower_leaves((self.end - self.start) as usize);
        (leaves > 0).then_some([index + 1, index + 2 * leaves])
    }

    /// The nodes below this one, which follow it.
    #[inline(always)]
    pub fn descendants(&self) -> usize {
        2 * self.range().len().div_ceil(LEAF).saturating_sub(1)
    }

    /// The squared distance to the box from `low` to `high`.
    #[inline(always)]
    pub fn squared_gap(&self, low: &Point<D>, high: &Point<D>) -> f64 {
        sum_squares::<D>(|axis| {
            larger(larger(self.low[axis] - high[axis], low[axis] - self.high[axis]), 0.0)
        })
    }

    /// The squared distance from `place` to the farthest corner.
    fn squared_span(&self, place: &Point<D>) -> f64 {
        sum_squares::<D>(|axis| larger(self.high[axis] - place[axis], place[axis] - self.low[axis]))
    }
}

impl<const D: usize> Tree<D> {
    pub fn new(points: &[Point<D>], control: &Control) -> Result<Self> {
        let cure = "Split the pattern into parts.";
        check_size("The number of points", points.len() as f64, MAX_POINTS, cure)?;
        let usable = |point: &Point<D>| point.iter().all(|x| x.abs() <= MAX_COORDINATE);
        if let Some(index) = points.iter().position(|point| !usable(point)) {
            return Err(Error::invalid(format!(
                "Point {} has a coordinate that is missing, infinite or beyond {MAX_COORDINATE:e}.\n\
                 Correct or drop that point.",
                index + 1
            )));
        }
        let indexed = points.iter().zip(0..points.len() as u32);
        Self::of(collect(indexed.map(|(&point, index)| Site { point, index }), control)?, control)
    }

    /// The tree of the sites at these `positions`, which become their indices.
    pub fn subset(
        &self,
        positions: impl Iterator<Item = usize>,
        control: &Control,
    ) -> Result<Self> {
        let site = |own: usize| Site { point: self.sites[own].point, index: own as u32 };
        Self::of(positions.map(site).collect(), control)
    }

    fn of(mut sites: Vec<Site<D>>, control: &Control) -> Result<Self> {
        let blank = Node { low: [0.0; D], high: [0.0; D], start: 0, end: 0, axis: 0 };
        let mut nodes = filled(blank, 2 * sites.len().div_ceil(LEAF).max(1) - 1, control)?;
        split(&mut sites, 0, &mut nodes, control)?;
        Ok(Self { sites, nodes })
    }

    #[inline(always)]
    pub fn squared_distance(&self, a: usize, b: usize) -> f64 {
        let (a, b) = (&self.sites[a].point, &self.sites[b].point);
        sum_squares::<D>(|axis| a[axis] - b[axis])
    }

    /// The children of the node at `index`, that on the side of `place` first.
    #[inline(always)]
    pub fn children_from(&self, index: usize, place: &Point<D>) -> Option<[usize; 2]> {
        let node = &self.nodes[index];
        let [lower, upper] = node.children(index)?;
        let axis = node.axis as usize;
        let above = place[axis] - self.nodes[lower].high[axis];
        let below = self.nodes[upper].low[axis] - place[axis];
        Some(if above <= below { [lower, upper] } else { [upper, lower] })
    }

    /// Calls `visit(position, squared distance)` for each site with at most that `square` from
    /// the one at `own`, itself too.
    #[inline(always)]
    pub fn for_each_within(&self, own: usize, square: f64, mut visit: impl FnMut(usize, f64)) {
        let (place, mut index) = (&self.sites[own].point, 0);
        while let Some(node) = self.nodes.get(index) {
            if node.squared_gap(place, place) <= square {
                if node.range().len() > 4 * LEAF {
                    index += 1;
                    continue;
                }
                let squares = node.range().map(|other| (other, self.squared_distance(own, other)));
                squares.filter(|found| found.1 <= square).for_each(|found| visit(found.0, found.1));
            }
            index += node.descendants() + 1;
        }
    }

    /// The two sites that are farthest apart. There must be a site.
    pub fn diameter(&self, control: &Control) -> Result<[usize; 2]> {
        let (mut best, mut pair) = (0.0, [0, 0]);
        let mut stack = Vec::new();
        for turn in 0..self.sites.len() + 2 {
            control.check()?;
            // Two hops to the farthest site come first, for a bound that rules out most others.
            let from = turn.checked_sub(2).unwrap_or(pair[1]);
            let place = &self.sites[from].point;
            stack.push(0);
            while let Some(index) = stack.pop() {
                if self.nodes[index].squared_span(place) <= best {
                    continue;
                }
                if let Some(children) = self.children_from(index, place) {
                    stack.extend(children);
                    continue;
                }
                for to in self.nodes[index].range() {
                    let squared = self.squared_distance(from, to);
                    if squared > best {
                        (best, pair) = (squared, [from, to]);
                    }
                }
            }
        }
        Ok(pair)
    }
}

#[cold]
fn break_tie<const D: usize>(a: &Site<D>, b: &Site<D>) -> Ordering {
    a.point.partial_cmp(&b.point).unwrap_or(Ordering::Equal).then(a.index.cmp(&b.index))
}

#[inline(always)]
fn order<const D: usize>(a: &Site<D>, b: &Site<D>, axis: usize) -> Ordering {
    let (x, y) = (a.point[axis], b.point[axis]);
    let before = if x == y { break_tie(a, b).is_lt() } else { x < y };
    match before {
        true => Ordering::Less,
        false if a.index == b.index => Ordering::Equal,
        false => Ordering::Greater,
    }
}

/// Sorts up to `N` sites along `axis`, but for ties, by counting: no branch is mispredicted.
#[inline(always)]
fn sort_few<const D: usize, const N: usize>(sites: &mut [Site<D>], axis: usize) {
    let given: [Site<D>; N] = std::array::from_fn(|slot| sites[slot.min(sites.len() - 1)]);
    let (keys, mut ranks, mut tied) = (given.map(|site| site.point[axis]), [0u64; N], [0u8; N]);
    for key in &keys[..sites.len()] {
        ranks.iter_mut().zip(&keys).for_each(|(rank, other)| *rank += u64::from(key < other));
    }
    for (site, &rank) in given.iter().zip(&ranks).take(sites.len()) {
        sites[rank as usize + usize::from(tied[rank as usize])] = *site;
        tied[rank as usize] += 1;
    }
}

fn split<const D: usize>(
    sites: &mut [Site<D>],
    start: usize,
    nodes: &mut [Node<D>],
    control: &Control,
) -> Result<()> {
    control.check()?;
    let bounds = Cuboid::around(sites.iter().map(|site| &site.point));
    let sides = bounds.sides();
    let axis = (1..D).fold(0, |best, axis| if sides[axis] > sides[best] { axis } else { best });
    let (low, high, end) = (bounds.low(), bounds.high(), start + sites.len());
    nodes[0] = Node { low, high, start: start as u32, end: end as u32, axis: axis as u8 };
    let leaves = lower_leaves(sites.len());
    let middle = leaves * LEAF;
    control.vectors().run(
        #[inline(always)]
        || match sites.len() {
            1..=8 => sort_few::<D, 8>(sites, axis),
            9..=16 => sort_few::<D, 16>(sites, axis),
            17..=32 => sort_few::<D, 32>(sites, axis),
            _ => (),
        },
    );
    if leaves == 0 {
        sites.sort_unstable_by(|a, b| order(a, b, axis));
        return Ok(());
    }
    if sites.len() > 32 || sites[middle - 1].point[axis] == sites[middle].point[axis] {
        // A constant axis makes the comparison cheaper.
        match axis {
            0 => sites.select_nth_unstable_by(middle, |a, b| order(a, b, 0)),
            1 => sites.select_nth_unstable_by(middle, |a, b| order(a, b, 1)),
            _ => sites.select_nth_unstable_by(middle, |a, b| order(a, b, D - 1)),
        };
    }
    let (lower, upper) = sites.split_at_mut(middle);
    let (lower_nodes, upper_nodes) = nodes[1..].split_at_mut(2 * leaves - 1);
    let mut first = || split(lower, start, lower_nodes, control);
    let mut second = || split(upper, start + middle, upper_nodes, control);
    let (first, second) =
        if middle > PARALLEL { rayon::join(first, second) } else { (first(), second()) };
    first.and(second)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuboid, uniform};

    #[test]
    fn the_diameter_is_the_largest_of_all_distances() {
        let control = Control::default();
        for n in (1..40).chain([500]) {
            let tree = Tree::new(&uniform(&cuboid([1.0; 3]), n, n as u64), &control).unwrap();
            let all = (0..n * n).map(|pair| tree.squared_distance(pair / n, pair % n));
            let [a, b] = tree.diameter(&control).unwrap();
            assert_eq!(tree.squared_distance(a, b), all.fold(0.0, f64::max));
        }
    }

    #[test]
    fn a_coordinate_that_is_not_a_number_is_refused() {
        let tree = Tree::new(&[[0.0, 0.0], [f64::NAN, 1.0]], &Control::default());
        assert!(matches!(tree, Err(Error::Invalid(text)) if text.starts_with("Point 2")));
    }
}
