//! Cells, and the image in which they were seen.

use std::sync::Arc;

use super::{Point, Raster, Window};
use crate::runtime::{inlined, malformed, Record};
use crate::{Error, Result};

pub const AXES: [&str; 3] = ["x", "y", "z"];

/// Columns of numbers, by name.
pub type Details = Vec<(&'static str, Vec<f64>)>;

/// A tree seen from above. Any part may be unknown.
#[derive(Debug, Clone, Default)]
pub struct Tree {
    pub base: Option<Point<2>>,
    /// The first branching point.
    pub branch: Option<Point<2>>,
    pub ends: Vec<Point<2>>,
}

#[derive(Debug, Clone, Default)]
pub struct Cells<const D: usize> {
    pub points: Vec<Point<D>>,
    /// Empty if all have the type zero.
    pub types: Vec<u8>,
    /// A number for each cell, or NaN where it is missing. Empty if there are none.
    pub marks: Vec<f64>,
    /// The trees that the cells end, if they were traced.
    pub trees: Vec<Tree>,
    /// What a simulation knows beyond that, such as the clusters that it filled.
    pub details: Details,
    /// For a simulation that covers only a part of its window: that part.
    pub seen_in: Option<Window<D>>,
}

#[derive(Debug, Clone)]
pub struct Pattern<const D: usize> {
    pub cells: Cells<D>,
    pub window: Window<D>,
    /// They share one grid.
    pub covariates: Arc<[Raster<D>]>,
}

pub fn read_points<const D: usize>(record: &impl Record) -> Result<Vec<Point<D>>> {
    let axes = AXES[..D].iter().map(|axis| record.numbers(axis)).collect::<Result<Vec<_>>>()?;
    if axes.iter().any(|axis| axis.len() != axes[0].len()) {
        return Err(malformed("x", "as long as the other coordinates"));
    }
    let count = axes[0].len();
    let axes: [&[f64]; D] = inlined(|axis| &axes[axis][..count]);
    Ok((0..count).map(|index| inlined(|axis| axes[axis][index])).collect())
}

impl<const D: usize> From<Vec<Point<D>>> for Cells<D> {
    fn from(points: Vec<Point<D>>) -> Self {
        Self { points, ..Self::default() }
    }
}

impl<const D: usize> Cells<D> {
    #[inline(always)]
    pub fn type_of(&self, index: usize) -> usize {
        self.types.get(index).map_or(0, |&own| usize::from(own))
    }

    pub fn check_types(&self, count: usize) -> Result<()> {
        let known = self.types.iter().all(|&own| usize::from(own) < count);
        known.then_some(()).ok_or_else(|| malformed("types", "those of the model"))
    }

    /// The points of each of the first `count` types.
    pub fn by_type(self, count: usize) -> Vec<Vec<Point<D>>> {
        by_type(self.points, &self.types, count)
    }
}

/// The `values` of the cells of each of the first `count` types.
pub fn by_type<T: Copy>(values: Vec<T>, types: &[u8], count: usize) -> Vec<Vec<T>> {
    if types.is_empty() || values.is_empty() {
        let mut parts = vec![values];
        parts.resize(count, Vec::new());
        return parts;
    }
    let mut sizes = [0; 256];
    types.iter().for_each(|&own| sizes[usize::from(own)] += 1);
    let mut parts: Vec<_> = sizes[..count].iter().map(|&n| Vec::with_capacity(n)).collect();
    for (&value, &own) in values.iter().zip(types) {
        if let Some(part) = parts.get_mut(usize::from(own)) {
            part.push(value);
        }
    }
    parts
}

impl<const D: usize> Pattern<D> {
    /// Refuses points outside the window, for which edge weights mean nothing.
    pub fn new(cells: impl Into<Cells<D>>, window: Window<D>) -> Result<Self> {
        let (cells, bounds) = (cells.into(), window.bounds());
        // spatstat admits points this far outside, and rounds outlines when it mends them.
        let slack = 1e-6 * bounds.sides().iter().fold(f64::INFINITY, |a, &b| a.min(b));
        let (low, high) = (bounds.low(), bounds.high());
        // A missing or infinite coordinate fails one of these comparisons.
        let between = |axis: usize, x: f64| (x - low[axis] >= -slack) & (high[axis] - x >= -slack);
        let inside = |point: &Point<D>| {
            (0..D).fold(true, |all, axis| all & between(axis, point[axis]))
                && (window.is_box()
                    || window.contains(point)
                    || window.boundary_distance(point) <= slack)
        };
        match cells.points.iter().position(|point| !inside(point)) {
            None => Ok(Self { cells, window, covariates: Arc::default() }),
            Some(index) => Err(Error::invalid(format!(
                "Point {} at {:?} lies outside the window.\n\
                 Correct the window, or drop the points outside it.",
                index + 1,
                cells.points[index]
            ))),
        }
    }

    pub fn points(&self) -> &[Point<D>] {
        &self.cells.points
    }
}
