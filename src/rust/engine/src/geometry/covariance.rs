//! The set covariance of a polygon: the share of it that a shifted copy covers.
//!
//! It has a peak at zero and is mostly smooth elsewhere. So the nodes of its table lie close near
//! the axes and ever further apart away from them. That is quick to fill, and stays in cache.

use rayon::prelude::*;

use super::overlaps::Overlaps;
use super::{Point, Polygon};
use crate::runtime::Control;
use crate::Result;

/// The reach is cut into this many steps, and nodes lie on whole steps.
const STEPS: usize = 1022;
/// Room for the steps to both sides and one more. A power of two, so that a mask keeps any within.
const SLOTS: usize = 2 * (STEPS + 2);
/// The nodes to each side of zero, for a reach of area / perimeter. They grow with its root.
const NODES: f64 = 32.0;
const MIN_NODES: f64 = 24.0;
/// More are taken until no bend between them calls for a correction above this. Long straight
/// edges leave ridges that need many.
const MAX_BEND: f64 = 3e-4;
/// These bound the time and memory for a very ragged outline.
const MAX_NODES: f64 = 512.0;
const MAX_EDGE_PAIRS: f64 = 5e8;

/// A shift is looked up as whole numbers, with this many bits below one step.
const FRACTION: u32 = 16;
const ONE: f64 = (1 << FRACTION) as f64;
/// Shifts are looked up this many at a time.
pub(super) const BATCH: usize = 64;
/// Adding this leaves the nearest integer in the low bits; a cast would not vectorise.
pub(super) const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// A table for shifts with y ≥ 0; the others follow by symmetry.
#[derive(Debug)]
pub(super) struct SetCovariance {
    /// For each cell, the share that is not covered as a bilinear form of the shift. Single
    /// precision is far finer than the table, and halves both its size and the work.
    cells: Vec<[f32; 4]>,
    /// What each step along each axis adds to the index of the cell.
    offsets: Box<[[u32; SLOTS]; 2]>,
    per_unit: Point<2>,
}

impl SetCovariance {
    /// Covers shifts up to `reach` along each axis.
    pub fn new(polygon: &Polygon, reach: f64, control: &Control) -> Result<Self> {
        let reach = polygon.bounds().sides().map(|side| reach.clamp(1e-9 * side, side));
        let step = reach.map(|reach| reach / STEPS as f64);
        let overlaps = Overlaps::new(polygon, reach[0], control)?;
        let most = (MAX_EDGE_PAIRS / overlaps.pairs).clamp(MIN_NODES, MAX_NODES);
        let steepness = reach[0].max(reach[1]) * polygon.perimeter() / polygon.area();
        let mut count = (NODES * steepness.sqrt()).clamp(MIN_NODES, most);
        let (xs, ys, columns, table) = loop {
            let ys = nodes(count as usize, STEPS);
            let xs: Vec<f64> = ys[1..].iter().rev().map(|x| -x).chain(ys.clone()).collect();
            let (shifts, columns) = (Vec::from_iter(xs.iter().map(|x| x * step[0])), cells_of(&xs));
            let per_unit = step[0].recip();
            let after = |x: f64| {
                let slot = (x * per_unit + SLOTS as f64) as u32 as usize % SLOTS;
                columns[slot] as usize + 1
            };
            let row = |y: &f64| {
                let row = overlaps.row(&shifts, after, y * step[1], control)?;
                Ok(row.into_iter().map(|overlap| 1.0 - overlap / polygon.area()).collect())
            };
            let mut table: Vec<Vec<f64>> = ys.par_iter().map(row).collect::<Result<_>>()?;
            let bend = unbend(&mut table, &xs, &ys);
            if bend <= MAX_BEND || count >= most {
                break (xs, ys, columns, table);
            }
            count = most.min(2.5 * count * bend / MAX_BEND);
        };

        let mut cells = Vec::with_capacity(xs.len() * ys.len());
        for (rows, y) in table.windows(2).zip(ys.windows(2)) {
            let corners = rows[0].windows(2).zip(rows[1].windows(2)).zip(xs.windows(2));
            cells.extend(corners.map(|((near, far), x)| {
                let [x, y, width, height] = [x[0], y[0], x[1] - x[0], y[1] - y[0]].map(|n| n * ONE);
                let twist = (far[1] - far[0] - near[1] + near[0]) / (width * height);
                let along = (near[1] - near[0]) / width - twist * y;
                let across = (far[0] - near[0]) / height - twist * x;
                [near[0] - x * along - y * (across + x * twist), along, across, twist]
                    .map(|term| term as f32)
            }));
        }
        let offsets = Box::new([columns, cells_of(&ys).map(|row| row * (xs.len() as u32 - 1))]);
        Ok(Self { cells, offsets, per_unit: step.map(|step| ONE / step) })
    }

    /// A function without branches that packs a shift into the bits of one number.
    #[inline(always)]
    pub fn keys<const D: usize>(&self) -> impl Fn(&Point<D>) -> f64 + Copy {
        Self::keys_with(self.per_unit)
    }

    pub fn scale(&self) -> Point<2> {
        self.per_unit
    }

    /// `keys` of the table with that `scale`.
    #[inline(always)]
    pub fn keys_with<const D: usize>(
        [along, across]: Point<2>,
    ) -> impl Fn(&Point<D>) -> f64 + Copy {
        move |shift| {
            let x = (shift[0] * along.copysign(shift[1]) + ROUNDER).to_bits();
            let y = (shift[1].abs() * across + ROUNDER).to_bits();
            f64::from_bits(x & 0xffff_ffff | y << 32)
        }
    }

    #[inline(always)]
    fn cell(&self, key: f64) -> [f32; 4] {
        let slot = |axis: u32| (key.to_bits() >> (32 * axis + FRACTION)) as usize % SLOTS;
        self.cells[(self.offsets[0][slot(0)] + self.offsets[1][slot(1)]) as usize]
    }

    /// A shift beyond reach gets some value.
    #[inline(always)]
    pub fn at(&self, shift: Point<2>) -> f32 {
        let key = self.keys()(&shift);
        covered(self.cell(key), key)
    }

    /// Replaces each of `keys` by `finish` of its covariance. Only the look-up itself does not
    /// vectorise, so it gets a loop of its own.
    #[inline(always)]
    pub fn look_up(&self, keys: &mut [f64], finish: impl Fn(f32) -> f64) {
        let mut cells = [[0.0; 4]; BATCH];
        for keys in keys.chunks_mut(BATCH) {
            cells.iter_mut().zip(&*keys).for_each(|(cell, &key)| *cell = self.cell(key));
            keys.iter_mut().zip(&cells).for_each(|(key, &cell)| *key = finish(covered(cell, *key)));
        }
    }
}

#[inline(always)]
fn covered([base, along, across, twist]: [f32; 4], key: f64) -> f32 {
    let (x, y) = (key.to_bits() as i32 as f32, (key.to_bits() >> 32) as i32 as f32);
    1.0 - (base + x * along + y * (across + x * twist))
}

/// Whole steps from zero to `steps`, whose spacing grows evenly from one.
pub(super) fn nodes(count: usize, steps: usize) -> Vec<f64> {
    (0..=count).map(|k| (k + (steps - count) * k * k / (count * count)) as f64).collect()
}

/// The cell of each step. Negative steps wrap around, and one past the rim takes the rim's cell.
fn cells_of(nodes: &[f64]) -> [u32; SLOTS] {
    let (mut cells, mut cell) = ([0; SLOTS], 0);
    for step in nodes[0] as i32..=STEPS as i32 {
        cell += usize::from(cell + 2 < nodes.len() && f64::from(step) == nodes[cell + 1]);
        cells[step as usize % SLOTS] = cell as u32;
    }
    cells
}

/// By what shares of its differences from its neighbours to move the middle of three nodes, if the
/// curve itself is straight over stretches of one `grain`.
pub(super) fn bend_factors(nodes: &[f64], grain: f64) -> [f64; 2] {
    let (a, b) = (nodes[1] - nodes[0], nodes[2] - nodes[1]);
    let cubes = a.powi(3) + b.powi(3) - grain * grain * (a + b);
    let excess = f64::from(nodes[1] != 0.0) * cubes / (6.0 * (a + b).powi(2));
    [excess / a, excess / b]
}

/// Straight lines between nodes all lie to one side of a curve. This moves the nodes so that the
/// error between them averages to zero, and returns the largest move. A bend on an axis is a true
/// ridge, and stays.
fn unbend(table: &mut [Vec<f64>], xs: &[f64], ys: &[f64]) -> f64 {
    let factors = |nodes: &[f64]| bend_factors(nodes, 0.0);
    let (before, mut largest) = (table.to_vec(), 0.0f64);
    let mut shift = |value: &mut f64, [a, b]: [f64; 2], [left, own, right]: [f64; 3]| {
        let bend = a * (left - own) + b * (right - own);
        largest = if bend.abs() > largest { bend.abs() } else { largest };
        *value -= bend;
    };
    let along: Vec<_> = xs.windows(3).map(factors).collect();
    for (row, before) in table.iter_mut().zip(&before) {
        for ((value, &factors), near) in row[1..].iter_mut().zip(&along).zip(before.windows(3)) {
            shift(value, factors, [near[0], near[1], near[2]]);
        }
    }
    for ((row, across), near) in
        table[1..].iter_mut().zip(ys.windows(3).map(factors)).zip(before.windows(3))
    {
        for (k, value) in row.iter_mut().enumerate() {
            shift(value, across, [near[0][k], near[1][k], near[2][k]]);
        }
    }
    largest
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, cuboid, uniform};

    #[test]
    fn a_tilted_rectangle_overlaps_itself_by_the_product_of_its_shortened_sides() {
        for (length, width, angle, reach) in
            [(3.0, 2.0, 0.0, 1.5), (3.0, 2.0, 0.6, 1.5), (5000.0, 50.0, 2.0, 200.0)]
        {
            let (sin, cos) = f64::sin_cos(angle);
            let turn = |[x, y]: Point<2>| [1e7 + cos * x - sin * y, sin * x + cos * y];
            let corners = [[0.0, 0.0], [length, 0.0], [length, width], [0.0, width]];
            let polygon = Polygon::from_rings(&[corners.map(turn).to_vec()]).unwrap();
            let table = SetCovariance::new(&polygon, reach, &Control::default()).unwrap();
            for point in uniform(&cuboid([2.0 * reach; 2]), 500, 1) {
                let [x, y] = point.map(|v| v - reach);
                let along = 1.0 - (cos * x + sin * y).abs() / length;
                let across = 1.0 - (cos * y - sin * x).abs() / width;
                assert_close(table.at([x, y]).into(), along * across.max(0.0), 1e-3);
            }
        }
    }
}
