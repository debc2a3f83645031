//! Grey values in single precision, on which filters work. A flat image has one slice.

use rayon::prelude::*;

use crate::geometry::Raster;
use crate::runtime::Control;
use crate::Result;

pub type Volume = Raster<3, f32>;

/// The weights of a Gaussian from -radius to radius, which sum to one.
pub(super) fn gaussian(sigma: f64) -> Vec<f32> {
    if sigma < 0.1 {
        return vec![1.0];
    }
    let radius = (3.5 * sigma).ceil() as i64;
    let weights = (-radius..=radius).map(|i| libm::exp(-0.5 * (i as f64 / sigma).powi(2)));
    let total: f64 = weights.clone().sum();
    weights.map(|weight| (weight / total) as f32).collect()
}

/// The index that `index` falls on when a line of `length` is mirrored at its ends.
fn mirrored(index: isize, length: usize) -> usize {
    let folded = index.rem_euclid(2 * length as isize) as usize;
    folded.min(2 * length - 1 - folded)
}

/// Where the parabola through three equally spaced values peaks, from the middle one.
pub(super) fn peak_offset(before: f32, middle: f32, after: f32) -> f64 {
    let curvature = f64::from(2.0 * middle - before - after);
    if curvature > 0.0 {
        (0.5 * f64::from(after - before) / curvature).clamp(-0.5, 0.5)
    } else {
        0.0
    }
}

/// Bilinear interpolation between the centres of pixels, which `value` gives by their index.
#[inline]
pub(super) fn interpolate(size: [usize; 3], place: [f64; 2], value: impl Fn(usize) -> f32) -> f32 {
    if !(0..2).all(|axis| place[axis] >= 0.0 && place[axis] <= size[axis] as f64) {
        return f32::NAN;
    }
    let between = |axis: usize| {
        let position = (place[axis] - 0.5).max(0.0);
        let low = position as usize;
        (low, (low + 1).min(size[axis] - 1), (position - low as f64) as f32)
    };
    let ((left, right, across), (top, bottom, down)) = (between(0), between(1));
    let along = |y: usize| {
        let first = value(y * size[0] + left);
        first + across * (value(y * size[0] + right) - first)
    };
    let upper = along(top);
    upper + down * (along(bottom) - upper)
}

impl Volume {
    pub fn zeros(size: [usize; 3]) -> Self {
        Self::in_pixels(size, vec![0.0; size.iter().product()])
    }

    /// A flat image with the given `value` at each column and row.
    pub fn from_fn(
        size: [usize; 2],
        control: &Control,
        value: impl Fn(usize, usize) -> f32 + Sync,
    ) -> Result<Self> {
        let mut volume = Self::zeros([size[0], size[1], 1]);
        volume.values.par_chunks_mut(size[0].max(1)).enumerate().try_for_each(|(y, row)| {
            row.iter_mut().enumerate().for_each(|(x, pixel)| *pixel = value(x, y));
            control.check()
        })?;
        Ok(volume)
    }

    /// The first slice, interpolated; NaN outside.
    pub fn at(&self, place: [f64; 2]) -> f32 {
        self.in_slice(0, place)
    }

    pub fn in_slice(&self, z: usize, place: [f64; 2]) -> f32 {
        let start = z * self.strides()[2];
        interpolate(self.size, place, |pixel| self.values[start + pixel])
    }

    pub fn position(&self, index: usize) -> [usize; 3] {
        let [width, height, _] = self.size;
        [index % width, index / width % height, index / (width * height)]
    }

    pub fn strides(&self) -> [usize; 3] {
        [1, self.size[0], self.size[0] * self.size[1]]
    }

    /// The means of two by two pixels of a flat image.
    pub fn halved(&self, control: &Control) -> Result<Self> {
        let [width, height, _] = self.size;
        Self::from_fn([width.div_ceil(2), height.div_ceil(2)], control, |x, y| {
            let pair = |y: usize| {
                self.values[y * width + 2 * x] + self.values[y * width + (2 * x + 1).min(width - 1)]
            };
            0.25 * (pair(2 * y) + pair((2 * y + 1).min(height - 1)))
        })
    }

    /// Gaussian smoothing, with the image mirrored at its edges.
    pub fn smoothed(&self, sigma: [f64; 3], control: &Control) -> Result<Self> {
        let mut smooth = self.filtered(0, &gaussian(sigma[0]), control)?;
        for axis in (1..3).filter(|&axis| self.size[axis] > 1) {
            smooth = smooth.filtered(axis, &gaussian(sigma[axis]), control)?;
        }
        Ok(smooth)
    }

    /// Along every axis, a row of the result is a weighted sum of shifted rows.
    fn filtered(&self, axis: usize, kernel: &[f32], control: &Control) -> Result<Self> {
        let (width, radius) = (self.size[0], (kernel.len() / 2) as isize);
        let mut result = Self::zeros(self.size);
        result.values.par_chunks_mut(width).enumerate().try_for_each(|(row, sums)| {
            let start = row * width;
            let mut padded = Vec::new();
            if axis == 0 {
                let line = &self.values[start..][..width];
                padded.extend((-radius..0).map(|x| line[mirrored(x, width)]));
                padded.extend(line);
                padded.extend((0..radius).map(|x| line[mirrored(width as isize + x, width)]));
            }
            let (at, stride) = (self.position(start)[axis], self.strides()[axis]);
            for (tap, &weight) in kernel.iter().enumerate() {
                let source = if axis == 0 {
                    &padded[tap..]
                } else {
                    let other = mirrored((at + tap) as isize - radius, self.size[axis]);
                    &self.values[start - at * stride + other * stride..]
                };
                control.vectors().run(
                    #[inline(always)]
                    || sums.iter_mut().zip(source).for_each(|(sum, value)| *sum += weight * value),
                );
            }
            control.check()
        })?;
        Ok(result)
    }

    /// Turns this into `factor` times its difference from `other`.
    pub fn minus(mut self, other: &Self, factor: f32) -> Self {
        self.values.iter_mut().zip(&other.values).for_each(|(a, b)| *a = factor * (*a - b));
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smoothing_keeps_the_sum_and_adds_the_variance() {
        let mut spike = Volume::zeros([31, 25, 21]);
        spike.values[15 + 31 * (12 + 25 * 10)] = 1.0;
        let sigma = [3.0, 2.0, 1.0];
        let smooth = spike.smoothed(sigma, &Control::default()).unwrap();
        assert!((smooth.values.iter().sum::<f32>() - 1.0).abs() < 1e-4);
        for (axis, centre) in [15.0, 12.0, 10.0].into_iter().enumerate() {
            let square = |i: usize| (smooth.position(i)[axis] as f64 - centre).powi(2);
            let terms = smooth.values.iter().enumerate().map(|(i, &v)| f64::from(v) * square(i));
            assert!((terms.sum::<f64>().sqrt() / sigma[axis] - 1.0).abs() < 0.005);
        }
    }
}
