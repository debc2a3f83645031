//! Ripley's weight of a pair: one over the share of the circle around the first point, through
//! the second, that lies in the window.
//!
//! An arc inside begins where the boundary leaves the circle, and ends where it enters. So the
//! angle inside is a signed sum of the directions to those crossings. As a product of complex
//! numbers it takes one arc tangent, however many they are. In space the share is that of a
//! sphere, and only a box has a formula for it.
//!
//! An outline may have hundreds of edges within reach, but a circle crosses only a few. So the
//! radii are sorted roughly, and each edge works only on those that may cross it.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, PI, SQRT_2, TAU};
use std::ops::Range;

use super::edges::Edge;
use super::sphere::share_inside;
use super::window::planar;
use super::{difference, norm_squared, Point, Window, MAX_EDGE_WEIGHT};
use crate::{Error, Result};

/// The radii are sorted into this many rings of equal area.
const RINGS: usize = 128;
/// The ring of those beyond reach.
const BEYOND: usize = RINGS + 1;
const LANES: usize = 4;
/// A share of the circle this near to none or all may be either, since angles wrap around.
const DOUBT: f64 = 1e-7;

/// The weights of the circles around one centre at a time.
pub struct IsotropicWeights<'a, const D: usize> {
    window: &'a Window<D>,
    reach: f64,
    /// The square of the radius that stands in for zero.
    least: f64,
    centre: Point<D>,
    stretches: Vec<Stretch>,
    /// The squared distance to the boundary.
    nearest: f64,
    /// Room for `apply`.
    rings: Vec<u8>,
    order: Vec<u32>,
    circles: Circles,
}

/// A part of an edge along which the distance from the centre grows.
struct Stretch {
    /// The squared radii that cross it: above the first, and up to the second.
    squares: [f64; 2],
    /// The foot of the perpendicular from the centre, and the direction away from it. Both are
    /// mirrored in the x axis if the edge runs outwards, which negates their angle.
    foot: Point<2>,
    direction: Point<2>,
}

/// Circles by rising size, each with the product of its crossings so far.
#[derive(Default)]
struct Circles {
    squares: Vec<f64>,
    real: Vec<f64>,
    imaginary: Vec<f64>,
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

/// Adds the stretches of `edge` that begin within the squared radius `limit`. Edges that meet get
/// the same number for their corner, so a circle through it crosses an even number of stretches.
#[inline(always)]
fn view(edge: &Edge, centre: &Point<2>, limit: f64, stretches: &mut Vec<Stretch>) {
    let [from, to] = [difference(&edge.from, centre), difference(&edge.to, centre)];
    let (along, ends) =
        (difference(&edge.to, &edge.from), [norm_squared(&from), norm_squared(&to)]);
    let outwards = |end: Point<2>| end[0] * along[0] + end[1] * along[1];
    let (near, far) = if ends[0] < ends[1] { (ends[0], ends[1]) } else { (ends[1], ends[0]) };
    let mut add = |end: f64, sign: f64, from_foot: bool| {
        let scale = norm_squared(&along).sqrt().recip();
        let [x, y] = [along[0] * scale, along[1] * scale];
        let height = from[0] * y - from[1] * x;
        let start = if from_foot { near.min(height * height) } else { near };
        if start < limit {
            let (foot, direction) = ([height * y, sign * height * x], [sign * x, -y]);
            stretches.push(Stretch { squares: [start, end], foot, direction });
        }
    };
    if (outwards(from) < 0.0) & (outwards(to) > 0.0) {
        add(ends[0], -1.0, true);
        add(ends[1], 1.0, true);
    } else {
        add(far, (ends[1] - ends[0]).signum(), false);
    }
}

impl Circles {
    /// Readies those in `range`, with no square below `least`.
    #[inline(always)]
    fn begin(&mut self, range: Range<usize>, least: f64) {
        for square in &mut self.squares[range.clone()] {
            *square = if *square > least { *square } else { least };
        }
        self.real[range.clone()].fill(1.0);
        self.imaginary[range].fill(0.0);
    }

    /// Takes in where the `LANES` circles from `first` on cross `stretch`.
    #[inline(always)]
    fn cross(
        &mut self,
        first: usize,
        &Stretch { squares: [start, end], foot, direction }: &Stretch,
    ) {
        let lanes = |values: &[f64]| <[f64; LANES]>::try_from(&values[first..][..LANES]).unwrap();
        let (squares, mut real, mut imaginary) =
            (lanes(&self.squares), lanes(&self.real), lanes(&self.imaginary));
        for k in 0..LANES {
            // Halving the exponent gives one over the radius to 4%. That keeps products in range.
            let scale = f64::from_bits(0x5fe6_eb50_0000_0000 - (squares[k].to_bits() >> 1));
            let along = (squares[k] - norm_squared(&foot)).abs().sqrt();
            let x = (foot[0] + along * direction[0]) * scale;
            let y = (foot[1] + along * direction[1]) * scale;
            let crosses = (squares[k] > start) & (squares[k] <= end);
            let (x, y) = (if crosses { x } else { 1.0 }, if crosses { y } else { 0.0 });
            (real[k], imaginary[k]) =
                (real[k] * x - imaginary[k] * y, real[k] * y + imaginary[k] * x);
        }
        self.real[first..][..LANES].copy_from_slice(&real);
        self.imaginary[first..][..LANES].copy_from_slice(&imaginary);
    }

    /// Replaces the real parts by a whole turn over the products' angles.
    #[inline(always)]
    fn finish(&mut self, range: Range<usize>) {
        for (real, &imaginary) in self.real[range.clone()].iter_mut().zip(&self.imaginary[range]) {
            let turn = angle(imaginary.abs(), real.abs());
            let turn = if *real < 0.0 { PI - turn } else { turn };
            *real = TAU / if imaginary > 0.0 { turn } else { TAU - turn };
        }
    }
}

impl<'a, const D: usize> IsotropicWeights<'a, D> {
    /// Refuses a window for which there are no such weights.
    pub fn check(window: &Window<D>) -> Result<()> {
        if D == 3 && !window.is_box() {
            return Err(Error::invalid(
                "In 3D the isotropic correction needs a box, but the window is a prism or a mask.\n\
                 Use the correction \"translate\" or \"border\".",
            ));
        }
        Ok(())
    }

    /// Valid for radii up to `reach`, in a window that passes `check`.
    pub fn new(window: &'a Window<D>, reach: f64) -> Self {
        let least = (1e-8 * window.spacing(1)).powi(2);
        let (stretches, rings, order, circles) = Default::default();
        Self {
            window,
            reach,
            least,
            centre: [0.0; D],
            stretches,
            nearest: 0.0,
            rings,
            order,
            circles,
        }
    }

    #[inline(always)]
    fn limit(&self) -> f64 {
        (self.reach * self.reach).max(self.least) * (1.0 + 1e-9)
    }

    /// Returns whether some circle within reach may leave the window. If none does, all weights
    /// are one and `apply` must not be called.
    #[inline(always)]
    pub fn centre_on(&mut self, centre: &Point<D>) -> bool {
        if self.window.clearance(centre) > self.reach {
            return false;
        }
        self.centre = *centre;
        if D == 3 {
            return true;
        }
        let (centre, limit) = (planar(centre), self.limit());
        self.stretches.clear();
        match self.window.outline() {
            Some(polygon) => {
                polygon.tree().search(&centre, limit, |edges, _| {
                    edges.iter().for_each(|edge| view(edge, &centre, limit, &mut self.stretches));
                    limit
                });
            }
            None => {
                let bounds = self.window.bounds();
                let (low, high) = (planar(&bounds.low()), planar(&bounds.high()));
                let corners = [low, [high[0], low[1]], high, [low[0], high[1]]];
                for k in 0..4 {
                    let edge = Edge { from: corners[k], to: corners[(k + 1) % 4] };
                    view(&edge, &centre, limit, &mut self.stretches);
                }
            }
        }
        let starts = self.stretches.iter().map(|own| own.squares[0]);
        self.nearest = starts.fold(limit, |a, b| if b < a { b } else { a });
        !self.stretches.is_empty()
    }

    /// Multiplies each of `weights` by the weight of the circle with that squared radius.
    #[inline(always)]
    pub fn apply(&mut self, squares: &[f64], weights: &mut [f64]) {
        let (limit, centre) = (self.limit(), self.centre);
        if D == 3 {
            let (low, high) = (self.window.bounds().low(), self.window.bounds().high());
            let gaps = |k: usize| [centre[k] - low[k], high[k] - centre[k]].map(|gap| gap.max(0.0));
            let gaps = std::array::from_fn(gaps);
            for (weight, square) in weights.iter_mut().zip(squares).filter(|pair| *pair.1 <= limit)
            {
                *weight /= share_inside(&gaps, square.sqrt()).clamp(1.0 / MAX_EDGE_WEIGHT, 1.0);
            }
            return;
        }
        // A counting sort. The radii beyond reach come last, and are dropped.
        let rings_per_unit = RINGS as f64 / limit;
        // Adding 2⁵² leaves the nearest integer in the low bits; a cast would not vectorise.
        let ring = |square: f64| {
            let position = if square <= limit { square * rings_per_unit } else { BEYOND as f64 };
            (position + 4_503_599_627_370_496.0).to_bits() as u8
        };
        self.rings.clear();
        self.rings.extend(squares.iter().map(|&square| ring(square)));
        // Room for any byte spares a bounds check.
        let mut starts = [0u32; 256 + 2];
        self.rings.iter().for_each(|&ring| starts[usize::from(ring) + 2] += 1);
        (1..BEYOND + 2).for_each(|ring| starts[ring] += starts[ring - 1]);
        let Circles { squares: sorted, real, imaginary } = &mut self.circles;
        if sorted.len() < squares.len() + LANES {
            self.order.resize(squares.len(), 0);
            for own in [&mut *sorted, real, imaginary] {
                own.resize(squares.len() + LANES, 0.0);
            }
        }
        let (order, sorted) = (&mut self.order[..], &mut sorted[..]);
        for (index, (&square, &ring)) in (0..).zip(squares.iter().zip(&self.rings)) {
            let next = &mut starts[usize::from(ring) + 1];
            (order[*next as usize], sorted[*next as usize]) = (index, square);
            *next += 1;
        }
        // Whole vectors that hold the radii between two squares.
        let between = |low: f64, high: f64| {
            let end = starts[usize::from(ring(high)).min(RINGS) + 1] as usize;
            starts[usize::from(ring(low))] as usize / LANES * LANES..end.next_multiple_of(LANES)
        };
        let cut = between(self.nearest, limit);
        self.circles.begin(cut.clone(), self.least);
        for stretch in &self.stretches {
            for first in between(stretch.squares[0], stretch.squares[1]).step_by(LANES) {
                self.circles.cross(first, stretch);
            }
        }
        self.circles.finish(cut.clone());
        let cut = cut.start..starts[BEYOND] as usize;
        let circles = self.circles.real[cut.clone()].iter().zip(&self.circles.squares[cut.clone()]);
        for ((&weight, &square), &index) in circles.zip(&self.order[cut]) {
            weights[index as usize] *= if weight > 1.0 + DOUBT && weight < MAX_EDGE_WEIGHT {
                weight
            } else if (1.0 + DOUBT..=1.0 / DOUBT).contains(&weight) || !self.is_inside(square) {
                MAX_EDGE_WEIGHT
            } else {
                1.0
            };
        }
    }

    /// For a circle that at most touches the boundary, so that nearly any place on it tells.
    #[inline(always)]
    fn is_inside(&self, square: f64) -> bool {
        let one_radian = [0.540_302_305_868_139_8, 0.841_470_984_807_896_5, 0.0];
        let place = || std::array::from_fn(|k| self.centre[k] + square.sqrt() * one_radian[k]);
        square <= self.nearest || square <= self.least || self.window.contains(&place())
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

    #[test]
    fn circles_through_corners_and_along_edges_get_their_exact_weights() {
        let (plain, holed) = (cuboid([10.0, 10.0]), square_with_hole());
        for (window, centre, square, expected) in [
            (&plain, [5.0, 5.0], 25.0, 1.0),
            (&plain, [5.0, 5.0], 50.0, MAX_EDGE_WEIGHT),
            (&plain, [0.0, 0.0], 200.0, MAX_EDGE_WEIGHT),
            (&plain, [0.0, 0.0], 100.0, 4.0),
            (&plain, [0.0, 0.0], 0.0, 4.0),
            (&holed, [3.0, 3.0], 2.0, 1.0),
            (&holed, [4.0, 4.0], 4.0, 4.0 / 3.0),
            (&holed, [4.0, 4.0], 8.0, 1.0),
            (&holed, [4.0, 5.0], 0.0, 2.0),
            (&holed, [4.0, 5.0], 9.0, 1.0),
        ] {
            let (mut circles, mut weights) = (IsotropicWeights::new(window, 15.0), [1.0]);
            assert!(circles.centre_on(&centre));
            circles.apply(&[square], &mut weights);
            assert_close(weights[0], expected, 1e-12);
        }
    }
}
