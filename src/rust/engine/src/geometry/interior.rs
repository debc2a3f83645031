//! Edge weights for counting clusters (Miles and Lantuéjoul).
//!
//! A cluster near the edge may be a piece of a larger one, so only those that keep a margin are
//! counted. Each then stands for the window's volume over that of the shifts in which it would.

use super::{difference, norm_squared, Cuboid, Point, Window, MAX_EDGE_WEIGHT};

/// The shifts that are tried in a window that is no box.
const PROBES: usize = 8192;

/// Even locations of which no two share a row. Rows would line up with the straight edges of a
/// window, and put the area within a margin of them off by a row each.
fn spread<const D: usize>(window: &Window<D>) -> Vec<Point<D>> {
    let (low, sides) = (window.bounds().low(), window.bounds().sides());
    let count = PROBES as f64 * (window.bounds().volume() / window.volume()).min(100.0);
    let strides = [1.0 / count, (5f64.sqrt() - 1.0) / 2.0, std::f64::consts::SQRT_2];
    let place = |index: usize| -> Point<D> {
        std::array::from_fn(|k| low[k] + sides[k] * ((index as f64 + 0.5) * strides[k]).fract())
    };
    (0..count as usize).map(place).filter(|place| window.contains(place)).collect()
}

/// The part of a window that is farther than a margin from its edge.
pub struct Interior<'a, const D: usize> {
    window: &'a Window<D>,
    margin: f64,
    /// Even locations in all of the window, with their distance from the edge. A box needs none.
    probes: Vec<(Point<D>, f64)>,
}

impl<'a, const D: usize> Interior<'a, D> {
    pub fn new(window: &'a Window<D>, margin: f64) -> Self {
        let is_box = window.volume() >= window.bounds().volume();
        let places = if is_box { Vec::new() } else { spread(window) };
        let probes = places.into_iter().map(|at| (at, window.boundary_distance(&at))).collect();
        Self { window, margin, probes }
    }

    fn holds(&self, point: &Point<D>) -> bool {
        self.window.contains(point)
            && self.window.boundary_distance_up_to(point, self.margin) > self.margin
    }

    /// How many clusters in the window this one stands for: none, unless it keeps the margin.
    pub fn weight(&self, cluster: &[Point<D>]) -> f64 {
        if cluster.is_empty() || !cluster.iter().all(|point| self.holds(point)) {
            return 0.0;
        }
        let share = if self.probes.is_empty() {
            let sides =
                self.window.bounds().sides().into_iter().zip(Cuboid::around(cluster).sides());
            sides.map(|(side, extent)| 1.0 - (extent + 2.0 * self.margin) / side).product()
        } else {
            let offsets: Vec<_> =
                cluster.iter().map(|point| difference(point, &cluster[0])).collect();
            let reach = offsets.iter().map(norm_squared).fold(0.0, f64::max).sqrt();
            let fits = |(at, depth): &&(Point<D>, f64)| {
                let holds =
                    |offset: &Point<D>| self.holds(&std::array::from_fn(|k| at[k] + offset[k]));
                *depth > self.margin + reach || *depth > self.margin && offsets.iter().all(holds)
            };
            self.probes.iter().filter(fits).count() as f64 / self.probes.len() as f64
        };
        1.0 / f64::max(share, 1.0 / MAX_EDGE_WEIGHT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, cuboid, square_with_hole};

    #[test]
    fn a_weight_is_the_volume_over_that_of_the_shifts_that_keep_the_margin() {
        let block = cuboid([10.0, 8.0, 4.0]);
        let pair = [[2.0, 2.0, 2.0], [5.0, 3.0, 2.0]];
        assert_close(Interior::new(&block, 1.0).weight(&pair), 320.0 / (5.0 * 5.0 * 2.0), 1e-12);
        assert_eq!(Interior::new(&block, 2.0).weight(&pair), 0.0);

        // The hole, widened by the margin and swept along the pair, bars 4 by 3 less its corners.
        let holed = square_with_hole();
        let room = 8.0 * 9.0 - (12.0 - (1.0 - std::f64::consts::PI / 4.0));
        let interior = Interior::new(&holed, 0.5);
        assert_close(interior.weight(&[[1.0, 1.0], [2.0, 1.0]]), 96.0 / room, 0.01);
        assert_eq!(interior.weight(&[[2.8, 5.0], [3.8, 5.0]]), 0.0);
    }
}
