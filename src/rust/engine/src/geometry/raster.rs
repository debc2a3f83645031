use super::{Cuboid, Point};
use crate::{Error, Result};

/// A function given at the pixel centres of a grid and interpolated linearly between them.
/// The outer half pixel is extrapolated, so a linear function is exact on the whole frame.
#[derive(Debug, Clone)]
pub struct Raster<const D: usize> {
    first_centre: Point<D>,
    pixels_per_unit: Point<D>,
    counts: [usize; D],
    values: Vec<f64>,
}

impl<const D: usize> Raster<D> {
    /// `values` run fastest along the first axis.
    pub fn new(frame: Cuboid<D>, counts: [usize; D], values: Vec<f64>) -> Result<Self> {
        if counts.iter().any(|&count| count < 2)
            || counts.iter().product::<usize>() != values.len()
            || values.iter().any(|value| !value.is_finite())
        {
            return Err(Error::invalid("A raster needs a finite value for each of its pixels."));
        }
        let pixels_per_unit: Point<D> =
            std::array::from_fn(|axis| counts[axis] as f64 / frame.sides()[axis]);
        let first_centre =
            std::array::from_fn(|axis| frame.low()[axis] + 0.5 / pixels_per_unit[axis]);
        Ok(Self { first_centre, pixels_per_unit, counts, values })
    }

    /// The sum of the rasters times their weights, or `None` of no rasters. They must share
    /// one grid.
    pub fn combine(rasters: &[Self], weights: &[f64]) -> Option<Self> {
        let first = rasters.first()?;
        let mut values = vec![0.0; first.values.len()];
        for (raster, weight) in rasters.iter().zip(weights) {
            values.iter_mut().zip(&raster.values).for_each(|(sum, value)| *sum += weight * value);
        }
        Some(Self { values, ..*first })
    }

    #[inline(always)]
    pub fn at(&self, point: &Point<D>) -> f64 {
        let (mut base, mut strides, mut shares) = (0, [1; D], [0.0; D]);
        for axis in 0..D {
            if axis > 0 {
                strides[axis] = strides[axis - 1] * self.counts[axis - 1];
            }
            let position = (point[axis] - self.first_centre[axis]) * self.pixels_per_unit[axis];
            let index = (position as u32 as usize).min(self.counts[axis] - 2);
            shares[axis] = position - index as f64;
            base += index * strides[axis];
        }
        let mut value = 0.0;
        for corner in 0..1usize << D {
            let (mut index, mut weight) = (base, 1.0);
            for axis in 0..D {
                let upper = corner >> axis & 1;
                index += upper * strides[axis];
                weight *= if upper == 1 { shares[axis] } else { 1.0 - shares[axis] };
            }
            value += weight * self.values[index];
        }
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, cuboid, uniform};

    #[test]
    fn a_bilinear_function_is_exact_up_to_the_frame() {
        let window = cuboid([4.0, 6.0]);
        let function = |[x, y]: Point<2>| 1.0 + 2.0 * x - y + 0.5 * x * y;
        let values = (0..12).map(|k| function([(k % 4) as f64 + 0.5, 2.0 * (k / 4) as f64 + 1.0]));
        let raster = Raster::new(*window.bounds(), [4, 3], values.collect()).unwrap();
        for point in uniform(&window, 200, 1) {
            assert_close(raster.at(&point), function(point), 1e-12);
        }
    }
}
