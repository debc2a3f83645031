//! The cylindrical K function (Konstantinou and Särkkä 2022): pairs whose difference
//! lies in a flat-ended cylinder of half-length r. In the plane the cylinder is a rectangle.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::bins::Bins;
use super::interface::{check_width, Curve, Function, Subset, Summaries, Summary, TypePair};
use crate::geometry::{difference, norm_squared, Point, TranslationWeights, Window};
use crate::neighbours::Grid;
use crate::runtime::{malformed, Control, Record};
use crate::Result;

/// Sums are split by the number of points alone, so they do not depend on the threads.
const MIN_CHUNK: usize = 512;
const MAX_CHUNKS: usize = 128;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cylinder {
    pub radius: f64,
    /// A unit vector; in the plane its last entry is zero.
    pub direction: [f64; 3],
    /// Whether the estimate is scaled so that a Poisson process has the value r.
    pub linear: bool,
}

impl Cylinder {
    pub fn read(record: &impl Record) -> Result<Self> {
        let direction = record.numbers("direction")?.try_into();
        Ok(Self {
            radius: check_width("radius", record.number("radius")?)?,
            direction: direction.map_err(|_| malformed("direction", "three numbers"))?,
            linear: record.flag("linear")?,
        })
    }

    /// The volume for each unit of half-length.
    pub fn volume_rate<const D: usize>(&self) -> f64 {
        if D == 2 {
            4.0 * self.radius
        } else {
            2.0 * PI * self.radius.powi(2)
        }
    }

    /// The signed length of `vector` along the axis, and what is left across it.
    fn resolve<const D: usize>(&self, vector: &Point<D>) -> (f64, Point<D>) {
        let along: f64 = vector.iter().zip(self.direction).map(|(x, u)| x * u).sum();
        (along, std::array::from_fn(|axis| vector[axis] - along * self.direction[axis]))
    }
}

impl<const D: usize> Function<D> for Cylinder {
    fn prepare<'a>(
        &self,
        r: &'a [f64],
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Summaries<'a, D>> {
        let reach = r[r.len() - 1].max(1e-3 * self.radius);
        let weights = TranslationWeights::new(window, reach.hypot(self.radius), control)?;
        let (cylinder, bins) = (*self, Bins::new(r));
        let divisor = if self.linear { self.volume_rate::<D>() } else { 1.0 };
        Ok(vec![Box::new(CylindricalK { cylinder, divisor, bins, reach, window, weights })])
    }

    fn poisson(&self, r: f64, _: f64) -> f64 {
        if self.linear {
            r
        } else {
            r * self.volume_rate::<D>()
        }
    }
}

struct CylindricalK<'a, const D: usize> {
    cylinder: Cylinder,
    /// The estimate is divided by this.
    divisor: f64,
    bins: Bins,
    /// The half-length within which pairs are sought.
    reach: f64,
    window: &'a Window<D>,
    weights: TranslationWeights<D>,
}

impl<const D: usize> CylindricalK<'_, D> {
    /// Squeezes the cylinder into a ball of radius √2, so that a grid wastes few candidates on it.
    fn squeezed(&self, point: &Point<D>) -> Point<D> {
        let Cylinder { radius, direction, .. } = self.cylinder;
        let (along, across) =
            self.cylinder.resolve(&difference(point, &self.window.bounds().low()));
        std::array::from_fn(|axis| across[axis] / radius + along / self.reach * direction[axis])
    }

    fn curve(&self, points: &[Point<D>], control: &Control) -> Result<Curve> {
        let n = points.len();
        let squeezed: Vec<Point<D>> = points.iter().map(|point| self.squeezed(point)).collect();
        let grid = Grid::new(&squeezed, 1.415);
        let size = n.div_ceil(MAX_CHUNKS).max(MIN_CHUNK);
        let advance = control.count_if_outermost(n);
        let chunk = |chunk: usize| {
            let mut sums = vec![0.0; self.bins.limits().len()];
            for index in chunk * size..n.min((chunk + 1) * size) {
                control.check()?;
                grid.for_each_later(index, |first, second| {
                    let shift = difference(&points[second], &points[first]);
                    let (along, across) = self.cylinder.resolve(&shift);
                    if norm_squared(&across) <= self.cylinder.radius.powi(2) {
                        sums[self.bins.of(along.abs())] += self.weights.at(&shift);
                    }
                });
            }
            advance(size.min(n - chunk * size));
            Ok(sums)
        };
        let partials: Vec<Vec<f64>> =
            (0..n.div_ceil(size)).into_par_iter().map(chunk).collect::<Result<_>>()?;
        let scale = 2.0 * self.window.volume() / (n as f64 * (n as f64 - 1.0)) / self.divisor;
        let mut total = 0.0;
        let value = |bin: usize| {
            total += partials.iter().map(|sums| sums[bin]).sum::<f64>();
            if n < 2 {
                f64::NAN
            } else {
                scale * total
            }
        };
        let values = (0..self.bins.limits().len() - 1).map(value).collect();
        Ok(Curve { values, size: n as f64, power: 2 })
    }
}

impl<const D: usize> Summary<D> for CylindricalK<'_, D> {
    fn estimate(
        &self,
        types: &[Subset<D>],
        pairs: &[TypePair],
        control: &Control,
    ) -> Result<Vec<Curve>> {
        pairs.iter().map(|&[from, _]| self.curve(&types[from].points, control)).collect()
    }
}
