//! A region of interest, as the pixels whose centres it holds.

use std::ops::Range;

use crate::runtime::Control;
use crate::{Error, Result};

/// The boundary as straight edges in any order. A point is inside if a ray from it crosses an odd
/// number of them.
#[derive(Debug, Clone)]
pub struct Region {
    edges: Vec<[[f64; 2]; 2]>,
}

/// The x at which an edge that is not level reaches `y`.
fn crossing([from, to]: [[f64; 2]; 2], y: f64) -> f64 {
    from[0] + (to[0] - from[0]) * (y - from[1]) / (to[1] - from[1])
}

/// The first of `count` pixels whose centre is at `position` or beyond.
fn first_pixel(position: f64, count: usize) -> usize {
    ((position - 0.5).ceil() as usize).min(count)
}

impl Region {
    /// `ends` holds x and y of the start and of the end of each edge.
    pub fn new(ends: &[f64]) -> Result<Self> {
        if ends.iter().any(|value| !value.is_finite()) {
            return Err(Error::invalid("The outline of the region has missing coordinates."));
        }
        let downwards = |e: &[f64]| {
            let (start, end) = ([e[0], e[1]], [e[2], e[3]]);
            if start[1] <= end[1] {
                [start, end]
            } else {
                [end, start]
            }
        };
        Ok(Self { edges: ends.chunks_exact(4).map(downwards).collect() })
    }

    /// For each row of an image, the runs of pixels inside.
    pub fn runs(&self, size: [usize; 3], control: &Control) -> Result<Vec<Vec<Range<usize>>>> {
        let mut rows = vec![Vec::new(); size[1]];
        for &edge in &self.edges {
            control.check()?;
            let [top, bottom] = edge.map(|end| first_pixel(end[1], size[1]));
            for (y, row) in rows.iter_mut().enumerate().take(bottom).skip(top) {
                row.push(first_pixel(crossing(edge, y as f64 + 0.5), size[0]));
            }
        }
        let paired = |mut row: Vec<usize>| {
            row.sort_unstable();
            row.chunks_exact(2).map(|ends| ends[0]..ends[1]).collect()
        };
        Ok(rows.into_iter().map(paired).collect())
    }

    /// Calls `visit` with the column and row of each field whose inside the boundary crosses.
    pub fn crossed_fields(
        &self,
        origin: [usize; 2],
        field: [usize; 2],
        counts: [usize; 2],
        mut visit: impl FnMut(usize, usize),
    ) {
        // Rounding must not carry an edge that runs between two fields into one of them.
        const SLACK: f64 = 1e-6;
        let entered = |low: f64, high: f64, axis: usize| {
            let scaled = |value: f64| (value - origin[axis] as f64) / field[axis] as f64;
            scaled(low + SLACK).floor() as usize
                ..(scaled(high - SLACK).ceil() as usize).min(counts[axis])
        };
        for &edge in &self.edges {
            let [top, bottom] = edge;
            for row in entered(top[1], bottom[1], 1) {
                let x_at = |line: usize| {
                    let y = (origin[1] + line * field[1]) as f64;
                    crossing(edge, y.clamp(top[1], bottom[1]))
                };
                let level = top[1] == bottom[1];
                let (a, b) = if level { (top[0], bottom[0]) } else { (x_at(row), x_at(row + 1)) };
                entered(a.min(b), a.max(b), 0).for_each(|column| visit(column, row));
            }
        }
    }
}
