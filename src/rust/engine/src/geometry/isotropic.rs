//! Ripley's weight of a pair: one over the share of the circle around the first point, through
//! the second, that lies in the window.
//!
//! Seen from the centre, the boundary's edges subtend signed angles that sum to a full turn. The
//! circle is outside just where an edge is nearer than its radius, so the angle inside is the
//! full turn less what the parts of edges within the circle subtend. In space the window is a box,
//! and the share is that of a sphere.
//!
//! An outline may have hundreds of edges within reach, but a circle crosses only a few. So the
//! radii are sorted roughly, and each edge works only on those that may cross it.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, SQRT_2, TAU};

use super::polygon::Edge;
use super::sphere::share_inside;
use super::window::planar;
use super::{difference, norm_squared, Point, Window, MAX_EDGE_WEIGHT};

/// The radii are sorted into this many rings of equal area.
const RINGS: usize = 128;
const LANES: usize = 4;

/// The weights of the circles around one centre at a time.
pub struct IsotropicWeights<'a, const D: usize> {
    window: &'a Window<D>,
    reach: f64,
    stretches: Vec<Stretch>,
    full_turn: f64,
    /// In space, the distances to the faces of the box.
    gaps: [[f64; 2]; 3],
    /// Room for `apply`.
    order: Vec<u32>,
    squares: Vec<f64>,
    crossed: Vec<f64>,
    passed: Vec<f64>,
}

/// A part of an edge along which the distance from the centre grows.
struct Stretch {
    /// The distance to the edge's line.
    height: f64,
    /// One if the centre is on the inner side of that line, else minus one.
    sign: f64,
    /// How far its ends are from the foot of the perpendicular, and at what angles.
    ends: [f64; 2],
    angles: [f64; 2],
}

/// `opposite.atan2(adjacent)` for sides that are not negative, in a form that vectorises.
#[inline(always)]
fn angle(opposite: f64, adjacent: f64) -> f64 {
    let steep = opposite > adjacent;
    let (short, long) = if steep { (adjacent, opposite) } else { (opposite, adjacent) };
    // Turning back by the nearest multiple of π/8 leaves a tangent below 0.2, for which eleven
    // terms of the series reach double precision.
    let (slope, turn) = if short > 0.2 * long { (SQRT_2 - 1.0, FRAC_PI_8) } else { (0.0, 0.0) };
    let (slope, turn) = if short > 0.668 * long { (1.0, FRAC_PI_4) } else { (slope, turn) };
    let tangent = (short - slope * long) / (long + slope * short + f64::MIN_POSITIVE);
    let square = tangent * tangent;
    let fourth = square * square;
    let mut series = 1.0 / 21.0;
    for k in [17.0, 13.0, 9.0, 5.0, 1.0] {
        series = series * fourth + (1.0 / k - square * (1.0 / (k + 2.0)));
    }
    let angle = turn + tangent * series;
    if steep {
        FRAC_PI_2 - angle
    } else {
        angle
    }
}

/// Adds the one or two stretches of `edge`, unless it comes within `touching` of the centre.
/// Returns whether it does.
#[inline(always)]
fn view(edge: &Edge, centre: &Point<2>, touching: f64, stretches: &mut Vec<Stretch>) -> bool {
    let ends = [difference(&edge.from, centre), difference(&edge.to, centre)];
    let along = difference(&edge.to, &edge.from);
    let scale = norm_squared(&along).sqrt().recip();
    let height = (ends[0][0] * along[1] - ends[0][1] * along[0]) * scale;
    let [from, to] = ends.map(|end| (end[0] * along[0] + end[1] * along[1]) * scale);
    if norm_squared(&[height, from.max(to.min(0.0))]) <= touching * touching {
        return true;
    }
    for ends in [[from.max(0.0), to], [(-to).max(0.0), -from]] {
        if ends[1] > ends[0] {
            let (height, sign) = (height.abs(), height.signum());
            stretches.push(Stretch { height, sign, ends, angles: [0.0; 2] });
        }
    }
    false
}

#[inline(always)]
fn measure(stretches: &mut [Stretch]) {
    for stretch in stretches {
        stretch.angles[0] = angle(stretch.ends[0], stretch.height);
        stretch.angles[1] = angle(stretch.ends[1], stretch.height);
    }
}

impl Stretch {
    #[inline(always)]
    fn subtended(&self) -> f64 {
        self.sign * (self.angles[1] - self.angles[0])
    }

    /// The signed angle of the part within the radius whose square is given.
    #[inline(always)]
    fn subtended_within(&self, square: f64) -> f64 {
        let along = square - self.height * self.height;
        let along = (if along > 0.0 { along } else { 0.0 }).sqrt();
        let along = if along > self.ends[0] { along } else { self.ends[0] };
        let along = if along < self.ends[1] { along } else { self.ends[1] };
        self.sign * (angle(along, self.height) - self.angles[0])
    }
}

impl<'a, const D: usize> IsotropicWeights<'a, D> {
    /// Valid for radii up to `reach`.
    pub fn new(window: &'a Window<D>, reach: f64) -> Self {
        Self {
            window,
            reach,
            stretches: Vec::new(),
            full_turn: TAU,
            gaps: [[0.0; 2]; 3],
            order: Vec::new(),
            squares: Vec::new(),
            crossed: Vec::new(),
            passed: Vec::new(),
        }
    }

    /// Returns whether some circle within reach may leave the window. If none does, all weights
    /// are one and `apply` must not be called.
    #[inline(always)]
    pub fn centre_on(&mut self, centre: &Point<D>) -> bool {
        if self.window.clearance(centre) > self.reach {
            return false;
        }
        let (low, high) = (self.window.bounds().low(), self.window.bounds().high());
        if D == 3 {
            let gaps = |k: usize| [centre[k] - low[k], high[k] - centre[k]].map(|gap| gap.max(0.0));
            self.gaps = std::array::from_fn(gaps);
            return true;
        }
        let centre = planar(centre);
        match self.window.outline() {
            Some(polygon) => {
                let touching = 1e-7 * polygon.area() / polygon.perimeter();
                let near = polygon.edges_within(centre, self.reach.max(touching));
                self.look(&centre, touching, near, || polygon.edges());
            }
            None => {
                let (low, high) = (planar(&low), planar(&high));
                let corners = [low, [high[0], low[1]], high, [low[0], high[1]]];
                let edges = [0, 1, 2, 3].map(|k| Edge::new(corners[k], corners[(k + 1) % 4]));
                let [width, height] = difference(&high, &low);
                let touching = 0.5e-7 * width * height / (width + height);
                self.look(&centre, touching, edges.iter(), || edges.iter());
            }
        }
        !self.stretches.is_empty() || self.full_turn != TAU
    }

    #[inline(always)]
    fn look<'e, All: Iterator<Item = &'e Edge>>(
        &mut self,
        centre: &Point<2>,
        touching: f64,
        near: impl Iterator<Item = &'e Edge>,
        all: impl FnOnce() -> All,
    ) {
        self.stretches.clear();
        let mut touches = false;
        for edge in near {
            touches |= view(edge, centre, touching, &mut self.stretches);
        }
        // On the boundary, rounding decides on which side the centre falls. Edges that touch it
        // subtend nothing outside any circle, so leave them out of both sums.
        self.full_turn = TAU;
        if touches {
            self.stretches.clear();
            all().for_each(|edge| _ = view(edge, centre, touching, &mut self.stretches));
            measure(&mut self.stretches);
            self.full_turn = self.stretches.iter().map(Stretch::subtended).sum();
        }
        let limit = self.reach * self.reach;
        self.stretches.retain(|stretch| norm_squared(&[stretch.height, stretch.ends[0]]) < limit);
        measure(&mut self.stretches);
    }

    /// Multiplies each of `weights` by the weight of the circle with that squared radius.
    #[inline(always)]
    pub fn apply(&mut self, squares: &[f64], weights: &mut [f64]) {
        let limit = self.reach * self.reach * (1.0 + 1e-9);
        if D == 3 {
            for (weight, square) in weights.iter_mut().zip(squares).filter(|pair| *pair.1 <= limit)
            {
                *weight /=
                    share_inside(&self.gaps, square.sqrt()).clamp(1.0 / MAX_EDGE_WEIGHT, 1.0);
            }
            return;
        }
        // A counting sort. The radii beyond reach come last, and are dropped.
        let rings_per_unit = RINGS as f64 / limit.max(1e-200);
        let ring = |square: f64| ((square * rings_per_unit) as u32 as usize).min(RINGS);
        let mut starts = [0u32; RINGS + 3];
        squares.iter().for_each(|&square| starts[ring(square) + 2] += 1);
        (1..starts.len()).for_each(|ring| starts[ring] += starts[ring - 1]);
        self.order.resize(squares.len(), 0);
        self.squares.resize(squares.len() + LANES, 0.0);
        for (index, &square) in (0..).zip(squares) {
            let next = &mut starts[ring(square) + 1];
            (self.order[*next as usize], self.squares[*next as usize]) = (index, square);
            *next += 1;
        }
        let count = starts[RINGS] as usize;
        self.crossed.clear();
        self.crossed.resize(count + LANES, 0.0);
        self.passed.clear();
        self.passed.resize(count + LANES, 0.0);

        for stretch in &self.stretches {
            let [first, last] = stretch.ends.map(|end| ring(norm_squared(&[stretch.height, end])));
            let start = (starts[first] as usize).min(count);
            // Whole vectors only: a radius past the stretch gets its whole angle either way.
            let end =
                start + ((starts[last + 1] as usize).min(count) - start).next_multiple_of(LANES);
            let squares = self.squares[start..end].chunks_exact(LANES);
            for (sums, squares) in self.crossed[start..end].chunks_exact_mut(LANES).zip(squares) {
                let mut angles = [0.0; LANES];
                for lane in 0..LANES {
                    angles[lane] = stretch.subtended_within(squares[lane]);
                }
                for lane in 0..LANES {
                    sums[lane] += angles[lane];
                }
            }
            self.passed[end] += stretch.subtended();
        }
        let mut left = self.full_turn;
        for ((&index, crossed), passed) in
            self.order[..count].iter().zip(&self.crossed).zip(&self.passed)
        {
            left -= passed;
            weights[index as usize] *= TAU / (left - crossed).clamp(TAU / MAX_EDGE_WEIGHT, TAU);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::tests::ragged;
    use crate::testing::{assert_close, cuboid, square_with_hole, uniform};

    #[test]
    fn the_vector_angle_is_the_arc_tangent() {
        let mut sides = uniform(&cuboid([1.0, 1.0]), 5000, 1);
        sides.extend([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0], [1e-40, 3e-40]]);
        for [opposite, adjacent] in sides {
            assert_close(angle(opposite, adjacent), opposite.atan2(adjacent), 1e-15);
        }
    }

    #[test]
    fn the_weight_is_one_over_the_share_of_the_circle_inside() {
        for (index, window) in
            [cuboid([10.0, 3.0]), square_with_hole(), ragged()].iter().enumerate()
        {
            let mut centres = uniform(window, 20, 1);
            let on_boundary = [[0.0, 0.0], [3.0, 0.0], [10.0, 2.0], [4.0, 4.0], [5.0, 6.0]];
            centres.extend(&on_boundary[..[3, 5, 0][index]]);
            let mut circles = IsotropicWeights::new(window, 5.0);
            let radii = [4.9, 0.3, 1.7, 5.0, 1.71, 3.0, 2.2];
            for [x, y] in centres {
                let mut weights = radii.map(|_| 1.0);
                if circles.centre_on(&[x, y]) {
                    circles.apply(&radii.map(|radius| radius * radius), &mut weights);
                }
                for (radius, weight) in radii.into_iter().zip(weights) {
                    let around = (0..20_000).map(|k| (TAU * (k as f64 + 0.5) / 2e4).sin_cos());
                    let inside = around.filter(|(sin, cos)| {
                        window.contains(&[x + radius * cos, y + radius * sin])
                    });
                    let tolerance = if index == 2 { 1e-3 } else { 3e-4 };
                    assert_close(1.0 / weight, inside.count() as f64 / 2e4, tolerance);
                }
            }
        }
    }
}
