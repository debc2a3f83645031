//! Square tiles over a polygon, each known to be inside, outside or on the boundary.
//!
//! Most of a slide is far from its outline. There one look-up answers whether a point is inside
//! and how near the boundary can be, however many vertices the outline has.

use rand::Rng;

use super::edges::Edge;
use super::{difference, Cuboid, Point};
use crate::runtime::Stream;

const TILES_AN_EDGE: usize = 16;
const FEWEST_TILES: usize = 1 << 12;
const MOST_TILES: usize = 1 << 18;
/// An edge that passes this near, in tiles, counts as crossing. That covers rounding.
const MARGIN: f64 = 1e-3;

#[derive(Debug, Default)]
pub(super) struct Tiles {
    origin: Point<2>,
    side: f64,
    per_unit: f64,
    counts: [usize; 2],
    /// How many moves of a king lead to a tile on the boundary; negative outside.
    depths: Vec<i16>,
    /// The tiles that are not wholly outside.
    occupied: Vec<u32>,
}

impl Tiles {
    /// `chords` gives the stretches of a horizontal line that lie inside.
    pub fn new(bounds: Cuboid<2>, edges: &[Edge], chords: impl Fn(f64) -> Vec<[f64; 2]>) -> Self {
        let count = (TILES_AN_EDGE * edges.len()).clamp(FEWEST_TILES, MOST_TILES) as f64;
        let sides = bounds.sides();
        let side = (bounds.volume() / count).sqrt().max(sides[0].max(sides[1]) / count);
        let counts = sides.map(|length| (length / side) as usize + 1);
        let mut tiles = Self {
            origin: bounds.low(),
            side,
            per_unit: side.recip(),
            counts,
            depths: vec![i16::MAX; counts[0] * counts[1]],
            occupied: Vec::new(),
        };
        edges.iter().for_each(|edge| tiles.mark(edge));
        // The distance transform takes one pass forwards and one backwards.
        for _ in 0..2 {
            tiles.spread();
            tiles.depths.reverse();
        }
        for (row, depths) in tiles.depths.chunks_mut(counts[0]).enumerate() {
            let chords = chords(tiles.origin[1] + (row as f64 + 0.5) * side);
            let mut ends = chords.as_flattened().iter().peekable();
            let mut sign = -1;
            for (column, depth) in depths.iter_mut().enumerate() {
                let x = tiles.origin[0] + (column as f64 + 0.5) * side;
                while ends.next_if(|&&end| end < x).is_some() {
                    sign = -sign;
                }
                *depth *= sign;
            }
        }
        tiles.occupied =
            (0..).zip(&tiles.depths).filter(|tile| *tile.1 >= 0).map(|tile| tile.0).collect();
        tiles
    }

    #[inline(always)]
    fn position(&self, point: &Point<2>) -> Point<2> {
        difference(point, &self.origin).map(|offset| offset * self.per_unit)
    }

    fn mark(&mut self, edge: &Edge) {
        let from = self.position(&edge.from);
        let along = difference(&self.position(&edge.to), &from);
        let pieces = along[0].abs().max(along[1].abs()) as usize + 1;
        for piece in 0..pieces {
            let [columns, rows] = [0, 1].map(|axis| {
                let [a, b] =
                    [piece, piece + 1].map(|k| from[axis] + along[axis] * k as f64 / pieces as f64);
                let tile = |position: f64| (position as usize).min(self.counts[axis] - 1);
                tile(a.min(b) - MARGIN)..tile(a.max(b) + MARGIN) + 1
            });
            for row in rows {
                self.depths[row * self.counts[0]..][columns.clone()].fill(0);
            }
        }
    }

    fn spread(&mut self) {
        let columns = self.counts[0];
        let mut before = vec![i16::MAX; columns + 2];
        for row in self.depths.chunks_mut(columns) {
            for (depth, near) in row.iter_mut().zip(before.windows(3)) {
                *depth = (*depth).min(near[0].min(near[1]).min(near[2]).saturating_add(1));
            }
            let mut left = i32::from(i16::MAX);
            for depth in row.iter_mut() {
                left = (left + 1).min(i32::from(*depth));
                *depth = left as i16;
            }
            before[1..=columns].copy_from_slice(row);
        }
    }

    /// Positive inside, negative outside, and zero where only the edges can tell.
    #[inline(always)]
    pub fn depth(&self, point: &Point<2>) -> i16 {
        let [x, y] = self.position(point);
        let (column, row) = (x as u32 as usize, y as u32 as usize);
        if x >= 0.0 && y >= 0.0 && column < self.counts[0] && row < self.counts[1] {
            self.depths[row * self.counts[0] + column]
        } else {
            -1
        }
    }

    /// The boundary is at least this far from `point`.
    #[inline(always)]
    pub fn clearance(&self, point: &Point<2>) -> f64 {
        f64::from((self.depth(point).abs() - 1).max(0)) * self.side
    }

    /// A uniform point in the tiles that are not wholly outside.
    #[inline(always)]
    pub fn sample(&self, stream: &mut Stream) -> Point<2> {
        let tile = self.occupied[stream.random_range(0..self.occupied.len())];
        let columns = self.counts[0] as u32;
        let corner = [tile % columns, tile / columns];
        [0, 1].map(|k| self.origin[k] + (f64::from(corner[k]) + stream.random::<f64>()) * self.side)
    }
}
