//! The heights that a window leaves to a point, where its floor and ceiling are not level.

use crate::geometry::{Point, Window};
use crate::runtime::Control;
use crate::{Error, Result};

pub struct Column {
    spans: Vec<[f64; 2]>,
    pub length: f64,
}

impl Column {
    /// One over each of `positions`.
    pub fn all(positions: &[Point<2>], window: &Window<3>, control: &Control) -> Result<Vec<Self>> {
        let over = |position: &Point<2>| {
            control.check()?;
            let spans = window.column(*position);
            if spans.is_empty() {
                return Err(Error::invalid(format!(
                    "No part of the window lies over the position {position:?}.\n\
                     Correct the window, or drop the positions outside it."
                )));
            }
            Ok(Self { length: spans.iter().map(|span| span[1] - span[0]).sum(), spans })
        };
        positions.iter().map(over).collect()
    }

    /// The height below which that `share` of the column lies.
    pub fn at(&self, share: f64) -> f64 {
        let (mut rest, mut height) = (share * self.length, f64::NAN);
        for &[bottom, top] in &self.spans {
            if rest >= 0.0 {
                height = (bottom + rest).min(top);
            }
            rest -= top - bottom;
        }
        height
    }
}
