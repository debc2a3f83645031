//! The few nearest neighbours of every point, found for a whole leaf at a time.
//!
//! A neighbour is held as one float: its squared distance, with the last bits replaced by its
//! position. A sorted list is then kept by minima and maxima alone, with no branch to mispredict.
//! The lost bits can swap neighbours that are almost equally far, so each list comes with a bound
//! that holds exactly for all the points not in it.

use std::array::from_fn;

use rayon::prelude::*;

use super::boxes::{larger, BoxTree, Node, LEAF, PARALLEL};
use crate::geometry::Point;
use crate::runtime::{filled, Control};
use crate::Result;

/// The length of a list, which usually starts with the point itself.
pub const LISTED: usize = 7;
const LANES: usize = 4;
type Lanes = [f64; LANES];

#[derive(Debug, Clone, Copy, Default)]
pub struct Nearest {
    /// Positions in the tree, by distance and then by position. A short list repeats the point.
    pub sites: [u32; LISTED],
    /// No point outside the list has a smaller squared distance.
    pub reach: f64,
}

/// Some points of one leaf, and their lists so far.
struct Packet<const D: usize> {
    coordinates: [Lanes; D],
    keys: [Lanes; LISTED],
    /// The bits of a key that hold the position.
    mask: u64,
}

#[inline(always)]
fn lanes(value: impl Fn(usize) -> f64) -> Lanes {
    [value(0), value(1), value(2), value(3)]
}

impl<const D: usize> Packet<D> {
    /// The keys of a point at `position` whose offset along each axis is `offset(axis, x)`.
    #[inline(always)]
    fn keys_of(&self, position: usize, offset: impl Fn(usize, f64) -> f64) -> Lanes {
        let mut squared = [0.0; LANES];
        for (axis, coordinates) in self.coordinates.iter().enumerate() {
            let offsets = lanes(|lane| offset(axis, coordinates[lane]));
            let squares = lanes(|lane| offsets[lane] * offsets[lane]);
            squared = if axis == 0 { squares } else { lanes(|lane| squared[lane] + squares[lane]) };
        }
        lanes(|lane| f64::from_bits(squared[lane].to_bits() & !self.mask | position as u64))
    }

    #[inline(always)]
    fn could_gain_from(&self, node: &Node<D>) -> bool {
        let keys = self.keys_of(node.range().start, |axis, x| {
            larger(larger(node.low[axis] - x, x - node.high[axis]), 0.0)
        });
        (0..LANES).fold(false, |any, lane| any | (keys[lane] < self.keys[LISTED - 1][lane]))
    }

    #[inline(always)]
    fn scan(&mut self, tree: &BoxTree<D>, leaf: &Node<D>) {
        let mut lists = self.keys;
        for (site, position) in tree.sites[leaf.range()].iter().zip(leaf.range()) {
            let mut carried = self.keys_of(position, |axis, x| x - site.point[axis]);
            for held in &mut lists {
                let (old, new) = (*held, carried);
                *held = lanes(|lane| if old[lane] < new[lane] { old[lane] } else { new[lane] });
                carried = lanes(|lane| larger(old[lane], new[lane]));
            }
        }
        self.keys = lists;
    }

    #[inline(always)]
    fn finish(&self, lane: usize, own: usize, tree: &BoxTree<D>) -> Nearest {
        let (mut sites, mut rounded, mut tied) = ([0; LISTED], u64::MAX, false);
        for (site, keys) in sites.iter_mut().zip(&self.keys) {
            let bits = keys[lane].to_bits();
            *site = if keys[lane] == f64::MAX { own as u32 } else { (bits & self.mask) as u32 };
            tied |= rounded == bits & !self.mask;
            rounded = bits & !self.mask;
        }
        if tied {
            sites.sort_by_key(|&site| (tree.squared_distance(own, site as usize).to_bits(), site));
        }
        Nearest { sites, reach: f64::from_bits(rounded) }
    }
}

#[inline(always)]
fn search_leaf<const D: usize>(
    tree: &BoxTree<D>,
    start: usize,
    found: &mut [Nearest],
    stack: &mut Vec<usize>,
) {
    let point = |slot: usize| &tree.sites[start + slot.min(found.len() - 1)].point;
    let mut packets: [Packet<D>; LEAF / LANES] = from_fn(|packet| Packet {
        coordinates: from_fn(|axis| lanes(|lane| point(packet * LANES + lane)[axis])),
        keys: [[f64::MAX; LANES]; LISTED],
        mask: tree.sites.len().next_power_of_two() as u64 - 1,
    });
    let middle: Point<D> = *point(LEAF / 2);
    stack.push(0);
    while let Some(index) = stack.pop() {
        let node = &tree.nodes[index];
        let wanted = [packets[0].could_gain_from(node), packets[1].could_gain_from(node)];
        if wanted == [false; 2] {
            continue;
        }
        if let Some([near, far]) = tree.children_from(index, &middle) {
            stack.push(far);
            stack.push(near);
            continue;
        }
        for (packet, wanted) in packets.iter_mut().zip(wanted) {
            if wanted {
                packet.scan(tree, node);
            }
        }
    }
    for (slot, nearest) in found.iter_mut().enumerate() {
        *nearest = packets[slot / LANES].finish(slot % LANES, start + slot, tree);
    }
}

/// The list of each site, in the tree's order.
pub fn nearest_lists<const D: usize>(tree: &BoxTree<D>, control: &Control) -> Result<Vec<Nearest>> {
    let mut lists = filled(Nearest::default(), tree.sites.len(), control)?;
    lists.par_chunks_mut(PARALLEL).enumerate().try_for_each(|(block, lists)| {
        let mut stack = Vec::with_capacity(32);
        control.vectors().run(
            #[inline(always)]
            || {
                for (leaf, found) in lists.chunks_mut(LEAF).enumerate() {
                    control.check()?;
                    search_leaf(tree, block * PARALLEL + leaf * LEAF, found, &mut stack);
                }
                Ok(())
            },
        )
    })?;
    Ok(lists)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Vectors;
    use crate::testing::{cuboid, uniform};

    #[test]
    fn the_lists_are_those_of_a_full_sort_with_either_instructions() {
        let lattice = (0..300).map(|k| [k % 5, k / 5 % 6, k / 60].map(f64::from)).collect();
        for points in [uniform(&cuboid([1.0, 2.0, 3.0]), 301, 1), lattice] {
            for control in [Control::default(), Control::new(Vectors::PORTABLE)] {
                let tree = BoxTree::new(&points, &control).unwrap();
                for (own, list) in nearest_lists(&tree, &control).unwrap().iter().enumerate() {
                    let squared = |site: u32| tree.squared_distance(own, site as usize);
                    let mut all: Vec<u32> = (0..points.len() as u32).collect();
                    all.sort_by(|&a, &b| squared(a).total_cmp(&squared(b)));
                    assert_eq!(list.sites, all[..LISTED]);
                    assert!(list.reach <= squared(all[LISTED]));
                }
            }
        }
    }
}
