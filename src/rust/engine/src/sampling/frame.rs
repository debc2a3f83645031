//! The density of a counting frame's centre.

use crate::error::check_size;
use crate::geometry::Raster;
use crate::runtime::Control;
use crate::{Error, Result};

const MAX_PIXELS: f64 = 1e8;

/// A density from its values, which run down each column in turn.
pub fn density(values: &[f64], rows: usize) -> Result<Raster<2>> {
    check_size("The number of pixels", values.len() as f64, MAX_PIXELS, "Use larger pixels.")?;
    let total: f64 = values.iter().sum();
    if rows == 0 || values.len() % rows != 0 || total <= 0.0 || !total.is_finite() {
        return Err(Error::invalid("The density must have a positive, finite integral."));
    }
    Ok(Raster::in_pixels([rows, values.len() / rows], values.to_vec()))
}

/// Means over `reach` pixels up and down each lengthened column, transposed. The sums are
/// direct: a running sum could round a small positive mean to zero.
fn spread(raster: &Raster<2>, reach: usize, control: &Control) -> Result<Raster<2>> {
    let ([rows, columns], width) = (raster.size, 2 * reach + 1);
    let mut values = vec![0.0; columns * (rows + 2 * reach)];
    for (index, column) in raster.values.chunks_exact(rows).enumerate() {
        for row in 0..rows + 2 * reach {
            control.check()?;
            let covered = &column[row.saturating_sub(2 * reach)..(row + 1).min(rows)];
            values[row * columns + index] = covered.iter().sum::<f64>() / width as f64;
        }
    }
    Ok(Raster::in_pixels([columns, rows + 2 * reach], values))
}

/// The mean over a frame that reaches `[columns, rows]` pixels from its centre, on a raster
/// extended by as much. It is positive wherever the frame can touch a positive pixel.
pub fn frame_means(raster: &Raster<2>, reach: [usize; 2], control: &Control) -> Result<Raster<2>> {
    let side = |pixels: usize, reach: usize| pixels as f64 + 2.0 * reach as f64;
    let pixels = side(raster.size[1], reach[0]) * side(raster.size[0], reach[1]);
    let cure = "Give `frame` in the units of the window.";
    check_size("The number of pixels within reach of the frame", pixels, MAX_PIXELS, cure)?;
    spread(&spread(raster, reach[1], control)?, reach[0], control)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pixel_is_spread_over_every_frame_that_covers_it() {
        let raster = density(&[3.0, 6.0], 2).unwrap();
        let means = |reach| frame_means(&raster, reach, &Control::default()).unwrap();
        assert_eq!(means([0, 1]), Raster::in_pixels([4, 1], vec![1.0, 3.0, 3.0, 2.0]));
        assert_eq!(means([1, 0]), Raster::in_pixels([2, 3], [1.0, 2.0].repeat(3)));
    }
}
