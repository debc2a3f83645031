use rayon::prelude::*;

use super::{Cuboid, Point};
use crate::runtime::{Control, Record};
use crate::{Error, Result};

/// A value for each pixel of a grid: a covariate, an intensity, a mask or an image.
#[derive(Debug, Clone, PartialEq)]
pub struct Raster<const D: usize, T = f64> {
    frame: Cuboid<D>,
    pixels_per_unit: Point<D>,
    /// Whether `at` takes each pixel as constant, as for an image with edges or classes.
    stepped: bool,
    pub size: [usize; D],
    /// They run fastest along the first axis.
    pub values: Vec<T>,
}

impl<const D: usize, T> Raster<D, T> {
    fn over(frame: Cuboid<D>, size: [usize; D], values: Vec<T>) -> Self {
        let pixels_per_unit = std::array::from_fn(|axis| size[axis] as f64 / frame.sides()[axis]);
        Self { frame, pixels_per_unit, stepped: false, size, values }
    }

    /// With pixels of side one, from the origin.
    pub fn in_pixels(size: [usize; D], values: Vec<T>) -> Self {
        Self::over(Cuboid::around(&[[0.0; D], size.map(|count| count as f64)]), size, values)
    }

    pub fn frame(&self) -> &Cuboid<D> {
        &self.frame
    }

    pub fn pixel(&self) -> Point<D> {
        self.pixels_per_unit.map(f64::recip)
    }

    /// The place that lies the given share of the way through a pixel along each axis.
    pub fn place(&self, mut index: usize, share: f64) -> Point<D> {
        std::array::from_fn(|axis| {
            let position = (index % self.size[axis]) as f64 + share;
            index /= self.size[axis];
            self.frame.low()[axis] + self.frame.sides()[axis] * position / self.size[axis] as f64
        })
    }

    /// The value of the pixel that holds `point`, or of the nearest one.
    pub fn nearest(&self, point: &Point<D>) -> &T {
        let index = (0..D).rev().fold(0, |index, axis| {
            let share = (point[axis] - self.frame.low()[axis]) / self.frame.sides()[axis];
            let count = self.size[axis];
            index * count + ((share * count as f64) as usize).min(count - 1)
        });
        &self.values[index]
    }
}

impl<const D: usize> Raster<D> {
    pub fn new(frame: Cuboid<D>, size: [usize; D], values: Vec<f64>) -> Result<Self> {
        if values.is_empty()
            || size.iter().product::<usize>() != values.len()
            || values.iter().any(|value| !value.is_finite())
        {
            return Err(Error::invalid("An image needs a finite value for each of its pixels."));
        }
        Ok(Self::over(frame, size, values))
    }

    pub fn read(record: &impl Record) -> Result<Self> {
        let size = Point::<D>::try_from(record.numbers("counts")?).unwrap_or([0.0; D]);
        let values = record.numbers("values")?.to_vec();
        let raster = Self::new(Cuboid::read(record)?, size.map(|count| count as usize), values)?;
        Ok(Self { stepped: record.optional("stepped", Record::flag)?.unwrap_or(false), ..raster })
    }

    /// Reads one that is nowhere negative.
    pub fn read_intensity(record: &impl Record) -> Result<Self> {
        if record.numbers("values")?.iter().any(|value| !(0.0..1e100).contains(value)) {
            return Err(Error::invalid("An intensity must be finite and not negative everywhere."));
        }
        Self::read(record)
    }

    /// Takes the value of each pixel from its centre.
    pub fn tabulate(
        frame: Cuboid<D>,
        size: [usize; D],
        control: &Control,
        value: impl Fn(&Point<D>) -> f64 + Sync,
    ) -> Result<Self> {
        let blank = Self::over(frame, size, Vec::new());
        let pixels = (0..size.iter().product()).into_par_iter().with_min_len(1 << 12);
        let values = pixels.map(|index| control.check().map(|()| value(&blank.place(index, 0.5))));
        Self::new(frame, size, values.collect::<Result<_>>()?)
    }

    /// The sum of the rasters times their weights, or `None` of none. They share one grid.
    pub fn combine(rasters: &[Self], weights: &[f64]) -> Option<Self> {
        let first = rasters.first().filter(|_| !weights.is_empty())?;
        let mut values = vec![0.0; first.values.len()];
        for (raster, weight) in rasters.iter().zip(weights) {
            values.iter_mut().zip(&raster.values).for_each(|(sum, value)| *sum += weight * value);
        }
        Some(Self { values, ..*first })
    }

    pub fn is_stepped(&self) -> bool {
        self.stepped
    }

    /// The value of a covariate.
    #[inline(always)]
    pub fn at(&self, point: &Point<D>) -> f64 {
        if self.stepped {
            *self.nearest(point)
        } else {
            self.interpolated(point)
        }
    }

    /// Linear between the centres of the pixels, of which each axis needs two. The outer half
    /// pixel is extrapolated, so a linear function is exact on the whole frame.
    #[inline(always)]
    fn interpolated(&self, point: &Point<D>) -> f64 {
        let (mut base, mut strides, mut shares) = (0, [1; D], [0.0; D]);
        for axis in 0..D {
            if axis > 0 {
                strides[axis] = strides[axis - 1] * self.size[axis - 1];
            }
            let position =
                (point[axis] - self.frame.low()[axis]) * self.pixels_per_unit[axis] - 0.5;
            let index = (position as u32 as usize).min(self.size[axis] - 2);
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
            assert_close(raster.interpolated(&point), function(point), 1e-12);
        }
    }
}
