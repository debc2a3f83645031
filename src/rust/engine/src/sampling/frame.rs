//! The density of a counting frame's centre.

use crate::error::check_size;
use crate::runtime::Control;
use crate::{Error, Result};

const MAX_PIXELS: f64 = 1e8;

/// Non-negative pixel values, stored column by column.
#[derive(Debug, Clone, PartialEq)]
pub struct Raster {
    values: Vec<f64>,
    rows: usize,
}

impl Raster {
    pub fn new(values: &[f64], rows: usize) -> Result<Self> {
        check_size("The number of pixels", values.len() as f64, MAX_PIXELS, "Use larger pixels.")?;
        let total: f64 = values.iter().sum();
        if rows == 0 || values.len() % rows != 0 || total <= 0.0 || !total.is_finite() {
            return Err(Error::invalid("The density must have a positive, finite integral."));
        }
        Ok(Self { values: values.to_vec(), rows })
    }

    pub(super) fn columns(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.rows)
    }

    /// Means over `reach` pixels up and down each lengthened column, transposed. The sums are
    /// direct: a running sum could round a small positive mean to zero.
    fn spread(&self, reach: usize, control: &Control) -> Result<Self> {
        let (columns, width) = (self.columns().len(), 2 * reach + 1);
        let mut values = vec![0.0; columns * (self.rows + 2 * reach)];
        for (index, column) in self.columns().enumerate() {
            for row in 0..self.rows + 2 * reach {
                control.check()?;
                let covered = &column[row.saturating_sub(2 * reach)..(row + 1).min(self.rows)];
                values[row * columns + index] = covered.iter().sum::<f64>() / width as f64;
            }
        }
        Ok(Self { values, rows: columns })
    }
}

/// The mean over a frame that reaches `[columns, rows]` pixels from its centre, on a raster
/// extended by as much. It is positive wherever the frame can touch a positive pixel.
pub fn frame_means(raster: &Raster, reach: [usize; 2], control: &Control) -> Result<Raster> {
    let side = |pixels: usize, reach: usize| pixels as f64 + 2.0 * reach as f64;
    let pixels = side(raster.columns().len(), reach[0]) * side(raster.rows, reach[1]);
    let cure = "Give `frame` in the units of the window.";
    check_size("The number of pixels within reach of the frame", pixels, MAX_PIXELS, cure)?;
    raster.spread(reach[1], control)?.spread(reach[0], control)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pixel_is_spread_over_every_frame_that_covers_it() {
        let raster = Raster::new(&[3.0, 6.0], 2).unwrap();
        let means = |reach| frame_means(&raster, reach, &Control::default()).unwrap();
        assert_eq!(means([0, 1]), Raster { values: vec![1.0, 3.0, 3.0, 2.0], rows: 4 });
        assert_eq!(means([1, 0]), Raster { values: [1.0, 2.0].repeat(3), rows: 2 });
    }
}
