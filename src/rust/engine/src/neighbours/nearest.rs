//! Nearest neighbours, found for a leaf's worth of places at a time.
//!
//! Each place has a sorted list of squared distances, which is kept by minima and maxima alone,
//! with no branch to mispredict. Where it matters who the neighbours are, the last bits of a
//! distance are replaced by the neighbour's position. The lost bits can swap neighbours that are
//! almost equally far, so such a list comes with a bound that holds exactly for all the points not
//! in it.

use rayon::prelude::*;

use super::tree::{larger, Node, Tree, LEAF, PARALLEL};
use crate::geometry::Point;
use crate::runtime::{filled, Control};
use crate::Result;

/// The length of a list, which usually starts with the point itself.
const LISTED: usize = 7;
const LANES: usize = 4;
type Lanes = [f64; LANES];

#[derive(Debug, Clone, Copy, Default)]
pub struct Nearest {
    /// Positions in the tree, by distance and then by position. A short list repeats the point.
    pub sites: [u32; LISTED],
    /// No point outside the list has a smaller squared distance.
    pub reach: f64,
}

impl Nearest {
    /// The neighbours of the site at `own`, whose list this is.
    pub fn others(&self, own: usize) -> impl Iterator<Item = usize> + '_ {
        self.sites.iter().map(|&site| site as usize).filter(move |&site| site != own)
    }
}

/// Some places, and their lists so far.
struct Packet<const D: usize, Keys> {
    coordinates: [Lanes; D],
    keys: Keys,
    /// The bits of a key that hold the position.
    mask: u64,
}

#[inline(always)]
fn lanes(value: impl Fn(usize) -> f64) -> Lanes {
    [value(0), value(1), value(2), value(3)]
}

impl<const D: usize, Keys: AsRef<[Lanes]> + AsMut<[Lanes]>> Packet<D, Keys> {
    #[inline(always)]
    fn new(places: &[Point<D>], keys: Keys, mask: u64) -> Self {
        let mut coordinates = [[0.0; LANES]; D];
        (0..D).for_each(|axis| coordinates[axis] = lanes(|lane| places[lane][axis]));
        Self { coordinates, keys, mask }
    }

    /// The keys of a point at `position` whose offset along each axis is `offset(axis, x)`.
    #[inline(always)]
    fn keys_of(&self, position: usize, offset: impl Fn(usize, f64) -> f64) -> Lanes {
        let mut squared = [0.0; LANES];
        for (axis, coordinates) in self.coordinates.iter().enumerate() {
            let offsets = lanes(|lane| offset(axis, coordinates[lane]));
            let squares = lanes(|lane| offsets[lane] * offsets[lane]);
            squared = if axis == 0 { squares } else { lanes(|lane| squared[lane] + squares[lane]) };
        }
        let tag = position as u64 & self.mask;
        lanes(|lane| f64::from_bits(squared[lane].to_bits() & !self.mask | tag))
    }

    #[inline(always)]
    fn could_gain_from(&self, node: &Node<D>) -> bool {
        let keys = self.keys_of(node.range().start, |axis, x| {
            larger(larger(node.low[axis] - x, x - node.high[axis]), 0.0)
        });
        let last = self.keys.as_ref()[self.keys.as_ref().len() - 1];
        (0..LANES).fold(false, |any, lane| any | (keys[lane] < last[lane]))
    }

    #[inline(always)]
    fn scan_if(&mut self, wanted: bool, tree: &Tree<D>, leaf: &Node<D>) {
        if !wanted {
            return;
        }
        for (site, position) in tree.sites[leaf.range()].iter().zip(leaf.range()) {
            let mut carried = self.keys_of(position, |axis, x| x - site.point[axis]);
            for held in self.keys.as_mut() {
                let (old, new) = (*held, carried);
                *held = lanes(|lane| if old[lane] < new[lane] { old[lane] } else { new[lane] });
                carried = lanes(|lane| larger(old[lane], new[lane]));
            }
        }
    }
}

#[inline(always)]
fn traverse<const D: usize, Keys: AsRef<[Lanes]> + AsMut<[Lanes]>>(
    tree: &Tree<D>,
    places: &[Point<D>; LEAF],
    [first, second]: &mut [Packet<D, Keys>; 2],
    stack: &mut [usize; 32],
) {
    let (mut index, mut waiting, mut scans) = (0, 0, 0);
    loop {
        let node = &tree.nodes[index];
        let wanted = [first.could_gain_from(node), second.could_gain_from(node)];
        if wanted != [false; 2] {
            // The places take turns to lead, or one far from the others would see most of the tree.
            let leader = &places[(LEAF / 2 + scans / 8 * 3) % LEAF];
            if let Some([near, far]) = tree.children_from(index, leader) {
                (index, stack[waiting], waiting) = (near, far, waiting + 1);
                continue;
            }
            scans += 1;
            first.scan_if(wanted[0], tree, node);
            second.scan_if(wanted[1], tree, node);
        }
        let Some(next) = waiting.checked_sub(1) else { return };
        (index, waiting) = (stack[next], next);
    }
}

/// Finds a list for each of the places, which starts as `blank`. `finish` is given a place's index,
/// its lane of the lists, and its `width` values of `found`.
fn search<const D: usize, Keys: AsRef<[Lanes]> + AsMut<[Lanes]> + Clone + Sync, T: Send>(
    tree: &Tree<D>,
    place: impl Fn(usize) -> Point<D> + Sync,
    (blank, mask): (Keys, impl Fn() -> u64 + Sync),
    (found, width): (&mut [T], usize),
    finish: impl Fn(usize, (&Keys, usize), &mut [T]) + Sync,
    control: &Control,
) -> Result<()> {
    found.par_chunks_mut(PARALLEL * width).enumerate().try_for_each(|(block, found)| {
        control.vectors().run(
            #[inline(always)]
            || {
                let mut stack = [0; 32];
                for (leaf, found) in found.chunks_mut(LEAF * width).enumerate() {
                    control.check()?;
                    let (start, last) = (block * PARALLEL + leaf * LEAF, found.len() / width - 1);
                    let mut places = [[0.0; D]; LEAF];
                    (0..LEAF).for_each(|slot| places[slot] = place(start + slot.min(last)));
                    let mut packets = [
                        Packet::new(&places[..LANES], blank.clone(), mask()),
                        Packet::new(&places[LANES..], blank.clone(), mask()),
                    ];
                    traverse(tree, &places, &mut packets, &mut stack);
                    for (slot, own) in found.chunks_mut(width).enumerate() {
                        finish(start + slot, (&packets[slot / LANES].keys, slot % LANES), own);
                    }
                }
                Ok(())
            },
        )
    })
}

/// The list of each site, in the tree's order.
pub fn nearest_lists<const D: usize>(tree: &Tree<D>, control: &Control) -> Result<Vec<Nearest>> {
    let mut lists = filled(Nearest::default(), tree.sites.len(), control)?;
    let mask = tree.sites.len().next_power_of_two() as u64 - 1;
    let finish = |own: usize, (keys, lane): (&[Lanes; LISTED], usize), list: &mut [Nearest]| {
        let (mut sites, mut rounded, mut tied) = ([0; LISTED], u64::MAX, false);
        for (site, keys) in sites.iter_mut().zip(keys) {
            let bits = keys[lane].to_bits();
            *site = if keys[lane] == f64::MAX { own as u32 } else { (bits & mask) as u32 };
            tied |= rounded == bits & !mask;
            rounded = bits & !mask;
        }
        if tied {
            sites.sort_by_key(|&site| (tree.squared_distance(own, site as usize).to_bits(), site));
        }
        list[0] = Nearest { sites, reach: f64::from_bits(rounded) };
    };
    let (place, blank) = (|own: usize| tree.sites[own].point, [[f64::MAX; LANES]; LISTED]);
    search(tree, place, (blank, || mask), (&mut lists, 1), finish, control)?;
    Ok(lists)
}

/// Fills `squares` with the squared distances from each place to its neighbours of these increasing
/// `ranks`. The nearest has rank 0; for a site of the tree that is itself. A distance is infinite
/// if there are too few sites, and may be if it is above `limit`. Places should be in a spatial
/// order.
pub fn nearest_squares<const D: usize>(
    tree: &Tree<D>,
    place: &(dyn Fn(usize) -> Point<D> + Sync),
    ranks: &[usize],
    limit: f64,
    squares: &mut [f64],
    control: &Control,
) -> Result<()> {
    let beyond = limit * limit * (1.0 + 1e-9) + f64::MIN_POSITIVE;
    let (blank, found) = ([beyond; LANES], (squares, ranks.len()));
    let finish = |keys: &[Lanes], lane: usize, own: &mut [f64]| {
        for (square, &rank) in own.iter_mut().zip(ranks) {
            *square = if keys[rank][lane] < beyond { keys[rank][lane] } else { f64::INFINITY };
        }
    };
    // Short lists stay in registers.
    macro_rules! with {
        ($keys:expr) => {
            search(tree, place, ($keys, || 0), found, |_, (k, l), own| finish(k, l, own), control)
        };
    }
    match ranks[ranks.len() - 1] {
        0 => with!([blank; 1]),
        1 => with!([blank; 2]),
        last => with!(vec![blank; last + 1]),
    }
}

/// For each site, the squared distance to its neighbour of this `rank`, from 1.
pub fn neighbour_squares<const D: usize>(
    tree: &Tree<D>,
    rank: usize,
    control: &Control,
) -> Result<Vec<f64>> {
    let mut squares = filled(0.0, tree.sites.len(), control)?;
    nearest_squares(
        tree,
        &|own| tree.sites[own].point,
        &[rank],
        f64::INFINITY,
        &mut squares,
        control,
    )?;
    Ok(squares)
}

/// The smallest distance between two of `points`; infinite if there are fewer than two.
pub fn smallest_distance<const D: usize>(points: &[Point<D>], control: &Control) -> Result<f64> {
    let squares = neighbour_squares(&Tree::new(points, control)?, 1, control)?;
    Ok(squares.into_iter().fold(f64::INFINITY, f64::min).sqrt())
}

#[cfg(test)]
mod tests {
    use kdtree::distance::squared_euclidean;
    use kdtree::KdTree;

    use super::*;
    use crate::runtime::Vectors;
    use crate::testing::{cuboid, uniform};

    fn matches_kdtree<const D: usize>(points: &[Point<D>]) {
        let (control, mut peer) = (Control::default(), KdTree::new(D));
        points.iter().for_each(|point| peer.add(point, ()).unwrap());
        let tree = Tree::new(points, &control).unwrap();
        for (ranks, shift) in [(&[0][..], 0.03), (&[1], 0.0), (&[0, 3, 20], 0.0), (&[4], 9.0)] {
            let place = |index: usize| points[index].map(|x| x + shift);
            let mut squares = vec![0.0; points.len() * ranks.len()];
            nearest_squares(&tree, &place, ranks, f64::INFINITY, &mut squares, &control).unwrap();
            for (index, found) in squares.chunks(ranks.len()).enumerate() {
                let all = peer.nearest(&place(index), 21, &squared_euclidean).unwrap();
                let square = |&rank: &usize| all.get(rank).map_or(f64::INFINITY, |own| own.0);
                assert_eq!(found, ranks.iter().map(square).collect::<Vec<_>>());
            }
        }
        for (own, site) in tree.sites.iter().enumerate() {
            let mut count = 0;
            tree.for_each_within(own, 1.0, |_, _| count += 1);
            assert_eq!(count, peer.within(&site.point, 1.0, &squared_euclidean).unwrap().len());
        }
    }

    #[test]
    fn neighbours_are_those_that_the_kdtree_crate_finds() {
        for n in [1, 2, 13, 500] {
            matches_kdtree(&uniform(&cuboid([3.0, 9.0]), n, 1));
            matches_kdtree(&uniform(&cuboid([3.0, 9.0, 0.1]), n, 2));
        }
        matches_kdtree(&(0..300).map(|k| [k % 10, k / 15].map(f64::from)).collect::<Vec<_>>());
    }

    #[test]
    fn the_lists_are_those_of_a_full_sort_with_either_instructions() {
        let lattice = (0..300).map(|k| [k % 5, k / 5 % 6, k / 60].map(f64::from)).collect();
        for points in [uniform(&cuboid([1.0, 2.0, 3.0]), 301, 1), lattice] {
            for control in [Control::default(), Control::new(Vectors::PORTABLE)] {
                let tree = Tree::new(&points, &control).unwrap();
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
