//! The directions of edges, which neighbouring sections share whatever their stains.
//!
//! Each gradient is normalised (Haber and Modersitzki 2006) and its angle doubled, so that an edge
//! from dark to light equals one from light to dark, and agreement is a plain inner product.

use std::ops::Range;

use super::map::{Matrix, Vector};
use crate::image::volume::peak_offset;
use crate::image::Volume;
use crate::runtime::Control;
use crate::Result;

pub struct Edges {
    pub size: [usize; 2],
    /// Two numbers a pixel, both zero where the image is unknown.
    pub values: Vec<f32>,
}

/// Where a block of the reference fits best.
#[derive(Debug, Clone, Copy)]
pub struct Match {
    pub centre: Vector,
    pub shift: Vector,
    pub correlation: f64,
    /// How fast the fit falls away in each direction; along a straight edge it does not.
    pub sharpness: Matrix,
    /// How much there is to see in the emptier of the two blocks, from 0 to 1.
    pub detail: f64,
}

fn dot(a: &[f32], b: &[f32]) -> f32 {
    let (mut sums, whole) = ([0.0; 8], a.len() / 8 * 8);
    for start in (0..whole).step_by(8) {
        let (a, b) = (&a[start..start + 8], &b[start..start + 8]);
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    (whole..a.len()).map(|i| a[i] * b[i]).sum::<f32>() + sums.iter().sum::<f32>()
}

impl Edges {
    /// Of a flat image that is NaN where it is unknown.
    pub fn of(grey: &Volume, control: &Control) -> Result<Self> {
        let [width, height, _] = grey.size;
        let smooth = grey.smoothed([0.8, 0.8, 0.0], control)?.values;
        let mut values = vec![0.0; 2 * width * height];
        let (mut total, mut known) = (0.0, 0.0);
        for i in (1..height - 1).flat_map(|y| y * width + 1..(y + 1) * width - 1) {
            let (x, y) = (smooth[i + 1] - smooth[i - 1], smooth[i + width] - smooth[i - width]);
            if (x * x + y * y).is_finite() {
                (values[2 * i], values[2 * i + 1]) = (x, y);
                total += f64::from((x * x + y * y).sqrt());
                known += 1.0;
            }
        }
        // Gradients far below the mean are noise, and keep little weight.
        let faint = ((total / known).powi(2) as f32).max(f32::MIN_POSITIVE);
        for pair in values.chunks_exact_mut(2) {
            let (x, y) = (pair[0], pair[1]);
            let square = x * x + y * y + faint;
            (pair[0], pair[1]) = ((x * x - y * y) / square, 2.0 * x * y / square);
        }
        Ok(Self { size: [width, height], values })
    }

    /// The inner product of a block of this with the block of `other` that is `shift` away.
    fn product(&self, other: &Self, block: &[Range<usize>; 2], shift: [isize; 2]) -> f32 {
        let inside = |axis: usize| {
            let end = self.size[axis].saturating_add_signed(-shift[axis]);
            block[axis].start.max((-shift[axis]).max(0) as usize)..block[axis].end.min(end)
        };
        let (columns, width) = (inside(0), self.size[0]);
        if columns.is_empty() {
            return 0.0;
        }
        let row = |y: usize| {
            let start = y * width + columns.start;
            let moved = start.wrapping_add_signed(shift[1] * width as isize + shift[0]);
            let length = 2 * columns.len();
            dot(&self.values[2 * start..][..length], &other.values[2 * moved..][..length])
        };
        inside(1).map(row).sum()
    }

    /// The energy of a block at each shift up to `reach` each way, row by row.
    fn energies(&self, block: &[Range<usize>; 2], reach: usize) -> Vec<f32> {
        let [columns, rows] = [0, 1].map(|axis| block[axis].len() + 2 * reach + 1);
        let mut sums = vec![0.0; columns * rows];
        for row in 1..rows {
            let (y, mut along) = ((block[1].start + row - 1).wrapping_sub(reach), 0.0);
            for column in 1..columns {
                let x = (block[0].start + column - 1).wrapping_sub(reach);
                if x < self.size[0] && y < self.size[1] {
                    let pair = &self.values[2 * (y * self.size[0] + x)..][..2];
                    along += f64::from(pair[0] * pair[0] + pair[1] * pair[1]);
                }
                sums[row * columns + column] = sums[(row - 1) * columns + column] + along;
            }
        }
        let (side, right, down) = (2 * reach + 1, block[0].len(), block[1].len() * columns);
        let corners = (0..side * side).map(|index| index / side * columns + index % side);
        corners
            .map(|at| {
                (sums[at + down + right] - sums[at + down] - sums[at + right] + sums[at]) as f32
            })
            .collect()
    }

    /// Searches `other`, which has the same size, up to `reach` pixels each way. A block whose
    /// best fit lies at the limit has a sharpness of zero.
    pub fn find(&self, other: &Self, block: &[Range<usize>; 2], reach: usize) -> Option<Match> {
        let (own, others) = (self.product(self, block, [0, 0]), other.energies(block, reach));
        let unshifted = others[others.len() / 2];
        let detail = f64::from(own.min(unshifted)) / (block[0].len() * block[1].len()) as f64;
        if detail < 1e-3 {
            return None;
        }
        // Without each shift's own energy, a block of smooth shading would slide to stronger edges.
        let norm = |index: usize| (own * others[index].max(0.5 * unshifted)).sqrt();
        let side = 2 * reach + 1;
        let shift =
            |index: usize| [index % side, index / side].map(|at| at as isize - reach as isize);
        let fits: Vec<f32> =
            (0..side * side).map(|i| self.product(other, block, shift(i)) / norm(i)).collect();
        let best = (0..fits.len()).max_by(|&a, &b| fits[a].total_cmp(&fits[b]))?;
        let mut found = Match {
            centre: Vector::from_fn(|axis, _| 0.5 * (block[axis].start + block[axis].end) as f64),
            shift: Vector::from(shift(best).map(|at| at as f64)),
            correlation: fits[best].clamp(0.0, 1.0).into(),
            sharpness: Matrix::zeros(),
            detail,
        };
        if found.shift.amax() < reach as f64 {
            let bend =
                |step: usize| f64::from(2.0 * fits[best] - fits[best - step] - fits[best + step]);
            let most = 0.95 * (bend(1) * bend(side)).max(0.0).sqrt();
            let mixed = (0.25 * (bend(side + 1) - bend(side - 1))).clamp(-most, most);
            found.sharpness = Matrix::new(bend(1), mixed, mixed, bend(side));
            let offset =
                |step: usize| peak_offset(fits[best - step], fits[best], fits[best + step]);
            found.shift += Vector::new(offset(1), offset(side));
        }
        Some(found)
    }
}
