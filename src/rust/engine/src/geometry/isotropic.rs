//! Ripley's weight of a pair: one over the share of the circle around the first point, through
//! the second, that lies in the window.
//!
//! Seen from the centre, the boundary's edges subtend signed angles that sum to a full turn. The
//! circle is outside just where an edge is nearer than its radius, so the angle inside is the
//! full turn less what the parts of edges within the circle subtend. In space the window is a box,
//! and the share is that of a sphere.

use std::f64::consts::TAU;

use super::polygon::Edge;
use super::sphere::share_inside;
use super::window::planar;
use super::{difference, norm_squared, Point, Polygon, Window, MAX_EDGE_WEIGHT};
use crate::Result;

/// The weights of the circles around one centre at a time.
pub struct IsotropicWeights<'a, const D: usize> {
    window: &'a Window<D>,
    /// Stands in for the outline of a rectangle.
    frame: Option<Polygon>,
    reach: f64,
    /// Nearest first.
    views: Vec<EdgeView>,
    full_turn: f64,
    /// In space, the distances to the faces of the box.
    gaps: [[f64; 2]; 3],
}

/// An edge as seen from the centre. Angles count from the foot of the perpendicular.
struct EdgeView {
    /// Distance to the edge's line; positive if the centre is on its inner side.
    height: f64,
    angles: [f64; 2],
    nearest: f64,
    farthest: f64,
}

impl EdgeView {
    fn new(edge: &Edge, centre: &Point<2>) -> Self {
        let ends = [difference(&edge.from, centre), difference(&edge.to, centre)];
        let along = difference(&edge.to, &edge.from);
        let length = norm_squared(&along).sqrt();
        let height = (ends[0][0] * along[1] - ends[0][1] * along[0]) / length;
        let feet = ends.map(|end| (end[0] * along[0] + end[1] * along[1]) / length);
        Self {
            height,
            angles: feet.map(|foot| foot.atan2(height.abs())),
            nearest: norm_squared(&[height, feet[0].max(feet[1].min(0.0))]).sqrt(),
            farthest: norm_squared(&ends[0]).max(norm_squared(&ends[1])).sqrt(),
        }
    }

    /// The signed angle of the part within `radius`.
    fn subtended(&self, radius: f64) -> f64 {
        let [mut from, mut to] = self.angles;
        if radius < self.farthest {
            let limit = (self.height.abs() / radius).min(1.0).acos();
            (from, to) = (from.max(-limit), to.min(limit));
        }
        (to - from).max(0.0).copysign(self.height)
    }
}

impl<'a, const D: usize> IsotropicWeights<'a, D> {
    /// Valid for radii up to `reach`.
    pub fn new(window: &'a Window<D>, reach: f64) -> Result<Self> {
        let (low, high) = (planar(&window.bounds().low()), planar(&window.bounds().high()));
        let corners =
            || Polygon::from_rings(&[vec![low, [high[0], low[1]], high, [low[0], high[1]]]]);
        let frame = window.outline().is_none().then(corners).transpose()?;
        Ok(Self { window, frame, reach, views: Vec::new(), full_turn: TAU, gaps: [[0.0; 2]; 3] })
    }

    pub fn centre_on(&mut self, centre: &Point<D>) {
        if D == 3 {
            let (low, high) = (self.window.bounds().low(), self.window.bounds().high());
            let gaps = |k: usize| [centre[k] - low[k], high[k] - centre[k]].map(|gap| gap.max(0.0));
            self.gaps = std::array::from_fn(gaps);
            return;
        }
        let Some(polygon) = self.window.outline().or(self.frame.as_ref()) else { return };
        let centre = planar(centre);
        let view = |edge: &Edge| EdgeView::new(edge, &centre);
        let touching = 1e-7 * polygon.area() / polygon.perimeter();
        self.views.clear();
        self.views.extend(polygon.edges_within(centre, self.reach.max(touching)).map(view));
        self.views.sort_unstable_by(|a, b| a.nearest.total_cmp(&b.nearest));
        // On the boundary, rounding decides on which side the centre falls. Edges that touch it
        // subtend nothing outside any circle, so leave them out of both sums.
        self.full_turn = TAU;
        if self.views.first().is_some_and(|view| view.nearest <= touching) {
            self.views.retain(|view| view.nearest > touching);
            let others = polygon.edges().map(view).filter(|view| view.nearest > touching);
            self.full_turn = others.map(|view| view.subtended(f64::INFINITY)).sum();
        }
    }

    /// Whether every circle within reach has weight one.
    pub fn all_inside(&self) -> bool {
        if D == 3 {
            return self.gaps.as_flattened().iter().all(|&gap| gap >= self.reach);
        }
        self.views.is_empty() && self.full_turn == TAU
    }

    pub fn at(&self, radius: f64) -> f64 {
        if D == 3 {
            return share_inside(&self.gaps, radius).clamp(1.0 / MAX_EDGE_WEIGHT, 1.0).recip();
        }
        let crossed = self.views.iter().take_while(|view| view.nearest < radius);
        let inside = self.full_turn - crossed.map(|view| view.subtended(radius)).sum::<f64>();
        TAU / inside.clamp(TAU / MAX_EDGE_WEIGHT, TAU)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, cuboid, square_with_hole, uniform};

    #[test]
    fn the_weight_is_one_over_the_share_of_the_circle_inside() {
        for window in [square_with_hole(), cuboid([10.0, 3.0])] {
            let mut centres = uniform(&window, 20, 1);
            centres.extend([[0.0, 0.0], [3.0, 0.0], [10.0, 2.0]]);
            if window.outline().is_some() {
                centres.extend([[4.0, 4.0], [5.0, 6.0]]);
            }
            let mut weights = IsotropicWeights::new(&window, 5.0).unwrap();
            for [x, y] in centres {
                weights.centre_on(&[x, y]);
                for radius in [0.3, 1.7, 4.9] {
                    let around = (0..20_000).map(|k| (TAU * (k as f64 + 0.5) / 2e4).sin_cos());
                    let inside = around.filter(|(sin, cos)| {
                        window.contains(&[x + radius * cos, y + radius * sin])
                    });
                    assert_close(1.0 / weights.at(radius), inside.count() as f64 / 2e4, 3e-4);
                }
            }
        }
    }
}
