//! Poisson numbers of uniform points.

use rand_distr::Distribution;

use crate::geometry::{Point, Window};
use crate::model::interface::check_points;
use crate::runtime::{Control, Stream};
use crate::Result;

/// A Poisson number of points, refused if their `mean` is too large to hold.
pub fn poisson_count(mean: f64, stream: &mut Stream) -> Result<usize> {
    check_points(mean)?;
    // The only mean left that the distribution refuses is zero.
    Ok(rand_distr::Poisson::new(mean).map_or(0, |law| law.sample(stream) as usize))
}

pub fn uniform_points<const D: usize>(
    window: &Window<D>,
    count: usize,
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<Point<D>>> {
    let mut points = Vec::with_capacity(count);
    while points.len() < count {
        control.check()?;
        points.push(window.sample(stream));
    }
    Ok(points)
}
