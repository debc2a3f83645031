//! The set covariance of a polygon: the share of it that a shifted copy covers.
//!
//! The polygon is cut into horizontal chords. Two chords overlap, as one slides along x, by a
//! trapezoid whose second derivative is four spikes. Summing the spikes of all chords a given
//! number of lines apart and integrating twice gives one row of the table, exactly in x.

use rayon::prelude::*;

use super::{Point, Polygon};
use crate::runtime::Control;
use crate::Result;

/// The table's step, as a share of area / perimeter. The covariance changes by at most half of
/// this from one node to the next.
const STEP: f64 = 0.004;
/// A short reach still gets this many steps, since the covariance has a peak at zero.
const MIN_NODES: f64 = 32.0;
/// These bound the time and memory for a long reach or a very ragged outline.
const MAX_LINES: f64 = 16_384.0;
const MAX_NODES: f64 = 512.0;
const MAX_CHORD_PAIRS: f64 = 5e8;

/// Shifts are looked up this many at a time.
const BATCH: usize = 64;

/// A table for shifts with y ≥ 0; the others follow by symmetry.
#[derive(Debug)]
pub(super) struct SetCovariance {
    /// For each cell, the bilinear form of the share that is not covered. Single precision is far
    /// finer than the table, and halves both its size and the work.
    cells: Vec<[f32; 4]>,
    counts: [u32; 2],
    cells_per_unit: Point<2>,
}

impl SetCovariance {
    /// Covers shifts up to `reach` along each axis.
    pub fn new(polygon: &Polygon, reach: f64, control: &Control) -> Result<Self> {
        let [width, height] = polygon.bounds().sides();
        let reach = [reach.min(width), reach.min(height)];
        let coarsest = STEP * polygon.area() / polygon.perimeter();
        let fine = (reach[0].max(reach[1]) / MIN_NODES).clamp(coarsest / MIN_NODES, coarsest);
        let line_count = (height / fine).ceil().min(MAX_LINES);
        let line_step = height / line_count;
        let lines: Vec<Vec<[f64; 2]>> = (0..line_count as usize)
            .map(|line| polygon.chords(polygon.bounds().low()[1] + (line as f64 + 0.5) * line_step))
            .collect();

        let pairs_a_row: f64 = lines.iter().map(|chords| (chords.len() as f64).powi(2)).sum();
        let most_rows = (MAX_CHORD_PAIRS / pairs_a_row).clamp(32.0, MAX_NODES);
        let lines_a_row = (reach[1] / most_rows / line_step).ceil().max(1.0);
        let steps = [fine.max(reach[0] / MAX_NODES), lines_a_row * line_step];
        let [columns, rows] = [0, 1].map(|axis| (reach[axis] / steps[axis]) as usize + 1);

        let table: Vec<Vec<f64>> = (0..=rows)
            .into_par_iter()
            .map(|row| overlap_row(&lines, row * lines_a_row as usize, steps[0], columns, control))
            .collect::<Result<_>>()?;
        let whole = table[0][columns];
        let mut cells = Vec::with_capacity(2 * columns * rows);
        for rows in table.windows(2) {
            cells.extend(rows[0].windows(2).zip(rows[1].windows(2)).map(|(near, far)| {
                let (along, across) = (near[0] - near[1], near[0] - far[0]);
                [whole - near[0], along, across, far[0] - far[1] - along]
                    .map(|x| (x / whole) as f32)
            }));
        }
        let counts = [2 * columns as u32, rows as u32];
        Ok(Self { cells, counts, cells_per_unit: steps.map(f64::recip) })
    }

    /// The cell of a shift, and the place within it. Shifts beyond the table take its rim.
    #[inline(always)]
    fn locate(&self, [x, y]: Point<2>) -> (u32, [f32; 2]) {
        // Adding 2²³ leaves the nearest integer in the low bits; a cast would not vectorise.
        const ROUNDER: f32 = 8_388_608.0;
        let split = |position: f64, count: u32| {
            let (position, last) = (position as f32, count as f32 - 1e-3);
            let position = if position < last { position } else { last };
            let position = if position > 0.0 { position } else { 0.0 };
            let rounded = position + 0.5 + ROUNDER;
            let index = (rounded.to_bits() - ROUNDER.to_bits()).max(1) - 1;
            (index, position - index as i32 as f32)
        };
        let x = if y < 0.0 { -x } else { x };
        let middle = f64::from(self.counts[0] / 2);
        let (column, u) = split(x * self.cells_per_unit[0] + middle, self.counts[0]);
        let (row, v) = split(y.abs() * self.cells_per_unit[1], self.counts[1]);
        (row * self.counts[0] + column, [u, v])
    }

    #[inline(always)]
    pub fn at(&self, shift: Point<2>) -> f64 {
        let (cell, place) = self.locate(shift);
        covered(self.cells[cell as usize], place)
    }

    /// Replaces each of `values` by `update(value, covariance at its shift)`. Only the look-up
    /// itself does not vectorise, so it gets a loop of its own.
    #[inline(always)]
    pub fn update(
        &self,
        shifts: [&[f64]; 2],
        values: &mut [f64],
        update: impl Fn(f64, f64) -> f64,
    ) {
        let (mut indices, mut cells) = ([0; BATCH], [[0.0; 4]; BATCH]);
        let (mut us, mut vs) = ([0.0; BATCH], [0.0; BATCH]);
        let shifts = shifts[0].chunks(BATCH).zip(shifts[1].chunks(BATCH));
        for (values, (xs, ys)) in values.chunks_mut(BATCH).zip(shifts) {
            let count = values.len().min(BATCH);
            let (xs, ys) = (&xs[..count], &ys[..count]);
            for k in 0..count {
                (indices[k], [us[k], vs[k]]) = self.locate([xs[k], ys[k]]);
            }
            for k in 0..count {
                cells[k] = self.cells[indices[k] as usize];
            }
            for k in 0..count {
                values[k] = update(values[k], covered(cells[k], [us[k], vs[k]]));
            }
        }
    }
}

#[inline(always)]
fn covered([base, along, across, twist]: [f32; 4], [u, v]: [f32; 2]) -> f64 {
    1.0 - f64::from(base + u * along + v * (across + u * twist))
}

/// The summed overlap of chords `apart` lines apart, at shifts `-columns..=columns` times `step`.
fn overlap_row(
    lines: &[Vec<[f64; 2]>],
    apart: usize,
    step: f64,
    columns: usize,
    control: &Control,
) -> Result<Vec<f64>> {
    let nodes = 2 * columns + 1;
    let limit = columns as f64 * step;
    // A spike adds a ramp to all nodes after it: a slope and an intercept.
    let mut ramps = vec![[0.0; 2]; nodes + 1];
    for (lower, upper) in lines.iter().zip(lines.iter().skip(apart)) {
        control.check()?;
        for &[a, b] in lower {
            let first = upper.partition_point(|chord| chord[1] < a - limit);
            for &[c, d] in upper[first..].iter().take_while(|chord| chord[0] <= b + limit) {
                for (shift, sign) in [(c - b, 1.0), (c - a, -1.0), (d - b, -1.0), (d - a, 1.0)] {
                    let node = (((shift + limit) / step + 1.0) as usize).min(nodes);
                    ramps[node][0] += sign;
                    ramps[node][1] -= sign * shift;
                }
            }
        }
    }
    let (mut slope, mut intercept) = (0.0, 0.0);
    let overlaps = ramps[..nodes].iter().enumerate().map(|(node, ramp)| {
        slope += ramp[0];
        intercept += ramp[1];
        slope * (node as f64 * step - limit) + intercept
    });
    Ok(overlaps.collect())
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
                assert_close(table.at([x, y]), along * across.max(0.0), 4e-3);
            }
        }
    }
}
