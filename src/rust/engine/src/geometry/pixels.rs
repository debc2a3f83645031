use rayon::prelude::*;

use super::{Cuboid, Point};
use crate::runtime::Control;
use crate::{Error, Result};

/// A function that is not negative, and constant on each pixel of a grid.
#[derive(Debug, Clone)]
pub struct Pixels<const D: usize> {
    frame: Cuboid<D>,
    counts: [usize; D],
    values: Vec<f64>,
}

impl<const D: usize> Pixels<D> {
    /// `values` run fastest along the first axis.
    pub fn new(frame: Cuboid<D>, counts: [usize; D], values: Vec<f64>) -> Result<Self> {
        if values.is_empty()
            || counts.iter().product::<usize>() != values.len()
            || values.iter().any(|value| !(value.is_finite() && *value >= 0.0))
        {
            return Err(Error::invalid("An intensity must be finite and not negative everywhere."));
        }
        Ok(Self { frame, counts, values })
    }

    /// Takes the value of each pixel from its centre.
    pub fn from_fn(
        frame: Cuboid<D>,
        counts: [usize; D],
        control: &Control,
        value: impl Fn(&Point<D>) -> f64 + Sync,
    ) -> Result<Self> {
        let blank = Self { frame, counts, values: Vec::new() };
        let pixels = (0..counts.iter().product()).into_par_iter().with_min_len(1 << 12);
        let values = pixels.map(|index| control.check().map(|()| value(&blank.place(index, 0.5))));
        Self::new(frame, counts, values.collect::<Result<_>>()?)
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The place that lies the given share of the way through a pixel along each axis.
    pub fn place(&self, mut index: usize, share: f64) -> Point<D> {
        std::array::from_fn(|axis| {
            let position = (index % self.counts[axis]) as f64 + share;
            index /= self.counts[axis];
            self.frame.low()[axis] + self.frame.sides()[axis] * position / self.counts[axis] as f64
        })
    }

    /// A point beyond the frame takes the nearest pixel.
    pub fn at(&self, point: &Point<D>) -> f64 {
        let index = (0..D).rev().fold(0, |index, axis| {
            let share = (point[axis] - self.frame.low()[axis]) / self.frame.sides()[axis];
            let count = self.counts[axis];
            index * count + ((share * count as f64) as usize).min(count - 1)
        });
        self.values[index]
    }
}
