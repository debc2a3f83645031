use rand::Rng;

use super::{difference, Point};
use crate::runtime::{malformed, Record, Stream};
use crate::{Error, Result};

/// A rectangle or box with sides along the axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cuboid<const D: usize> {
    low: Point<D>,
    high: Point<D>,
}

impl<const D: usize> Cuboid<D> {
    pub fn new(low: Point<D>, high: Point<D>) -> Result<Self> {
        let cuboid = Self { low, high };
        // The bounds keep squares and products of lengths within double precision.
        if cuboid.sides().iter().all(|side| (1e-50..1e50).contains(side)) {
            Ok(cuboid)
        } else {
            Err(Error::invalid("The window must have a positive, finite extent along each axis."))
        }
    }

    pub fn read(record: &impl Record) -> Result<Self> {
        let corner =
            |name| record.numbers(name)?.try_into().map_err(|_| malformed(name, "a point"));
        Self::new(corner("low")?, corner("high")?)
    }

    /// The smallest cuboid around `points`. It may be flat; around no points it is the origin.
    pub fn around<'a>(points: impl IntoIterator<Item = &'a Point<D>>) -> Self {
        let mut points = points.into_iter();
        let first = points.next().copied().unwrap_or([0.0; D]);
        points.fold(Self { low: first, high: first }, |mut bounds, point| {
            for (axis, &x) in point.iter().enumerate() {
                bounds.low[axis] = if x < bounds.low[axis] { x } else { bounds.low[axis] };
                bounds.high[axis] = if x > bounds.high[axis] { x } else { bounds.high[axis] };
            }
            bounds
        })
    }

    #[inline(always)]
    pub fn low(&self) -> Point<D> {
        self.low
    }

    pub fn high(&self) -> Point<D> {
        self.high
    }

    #[inline(always)]
    pub fn sides(&self) -> Point<D> {
        difference(&self.high, &self.low)
    }

    pub fn volume(&self) -> f64 {
        self.sides().iter().product()
    }

    pub fn dilated(&self, margin: f64) -> Self {
        Self { low: self.low.map(|x| x - margin), high: self.high.map(|x| x + margin) }
    }

    /// The part shared with `other`, which must meet this cuboid.
    pub fn clipped(&self, other: &Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].max(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].min(other.high[axis])),
        }
    }

    /// Negative outside.
    pub fn boundary_distance(&self, point: &Point<D>) -> f64 {
        (0..D)
            .map(|axis| (point[axis] - self.low[axis]).min(self.high[axis] - point[axis]))
            .fold(f64::INFINITY, f64::min)
    }

    #[inline(always)]
    pub fn sample(&self, stream: &mut Stream) -> Point<D> {
        let mut point = self.low;
        for (x, side) in point.iter_mut().zip(self.sides()) {
            *x += side * stream.random::<f64>();
        }
        point
    }
}
