//! The points within reach of a leaf's worth of sites at a time.

use std::array::from_fn;

use super::tree::{larger, Tree, LEAF};

/// Calls `visit(position, hits)` for the sites near those from `first` on, which have these squared
/// reaches. `hits` has a 1 for each of them that reaches the site, and a site reaches itself.
#[inline(always)]
pub fn for_each_reached<const D: usize>(
    tree: &Tree<D>,
    first: usize,
    squares: &[f64],
    mut visit: impl FnMut(usize, [u64; LEAF]),
) {
    let slots: [usize; LEAF] = from_fn(|lane| lane.min(squares.len() - 1));
    let places: [[f64; LEAF]; D] = from_fn(|k| slots.map(|slot| tree.sites[first + slot].point[k]));
    let (squares, mut index) = (slots.map(|slot| squares[slot]), 0);
    while let Some(node) = tree.nodes.get(index) {
        let gap = |k: usize, x: f64| larger(larger(node.low[k] - x, x - node.high[k]), 0.0);
        if hits(&places, &squares, gap).iter().fold(0, |any, hit| any | hit) != 0 {
            if node.range().len() > 2 * LEAF {
                index += 1;
                continue;
            }
            for (site, position) in tree.sites[node.range()].iter().zip(node.range()) {
                visit(position, hits(&places, &squares, |k, x| x - site.point[k]));
            }
        }
        index += node.descendants() + 1;
    }
}

/// Whether a point whose offset along each axis is `offset(axis, x)` is in reach of each place.
#[inline(always)]
fn hits<const D: usize>(
    places: &[[f64; LEAF]; D],
    squares: &[f64; LEAF],
    offset: impl Fn(usize, f64) -> f64,
) -> [u64; LEAF] {
    let (mut sums, mut hits) = ([0.0; LEAF], [0; LEAF]);
    for (axis, coordinates) in places.iter().enumerate() {
        for lane in 0..LEAF {
            sums[lane] += offset(axis, coordinates[lane]).powi(2);
        }
    }
    for lane in 0..LEAF {
        hits[lane] = u64::from(sums[lane] <= squares[lane]);
    }
    hits
}
