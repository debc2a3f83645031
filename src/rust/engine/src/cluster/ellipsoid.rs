//! Ellipses and ellipsoids: uniform points in them, and whether two meet.

use std::array::from_fn;

use nalgebra::{SMatrix, SVector};
use rand::Rng;
use rand_distr::StandardNormal;

use super::axes::dot;
use crate::geometry::{ball_volume, difference, norm_squared, Point};
use crate::runtime::Stream;

/// Halvings of the interval in the overlap test, which reach the precision of a double.
const HALVINGS: usize = 52;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ellipsoid<const D: usize> {
    pub centre: Point<D>,
    /// Positive, in any order.
    pub half_axes: [f64; D],
    /// Orthogonal unit vectors.
    pub directions: [Point<D>; D],
}

impl<const D: usize> Ellipsoid<D> {
    /// Orthogonalised normal vectors point in uniform directions.
    pub fn turned_at_random(centre: Point<D>, half_axes: [f64; D], stream: &mut Stream) -> Self {
        let mut directions = [[0.0; D]; D];
        for axis in 0..D {
            let mut vector: Point<D> = from_fn(|_| stream.sample(StandardNormal));
            for earlier in &directions[..axis] {
                let along = dot(&vector, earlier);
                vector = difference(&vector, &earlier.map(|x| along * x));
            }
            let length = norm_squared(&vector).sqrt();
            directions[axis] = vector.map(|x| x / length);
        }
        Self { centre, half_axes, directions }
    }

    pub fn volume(&self) -> f64 {
        ball_volume::<D>(1.0) * self.half_axes.iter().product::<f64>()
    }

    /// The radius of the smallest ball around it.
    pub fn reach(&self) -> f64 {
        self.half_axes.into_iter().fold(0.0, f64::max)
    }

    /// A uniform point.
    pub fn sample(&self, stream: &mut Stream) -> Point<D> {
        loop {
            let unit: Point<D> = from_fn(|_| stream.random_range(-1.0..1.0));
            if norm_squared(&unit) <= 1.0 {
                let along: Point<D> = from_fn(|axis| unit[axis] * self.half_axes[axis]);
                return from_fn(|k| self.centre[k] + dot(&along, &self.directions.map(|d| d[k])));
            }
        }
    }

    fn spread(&self) -> SMatrix<f64, D, D> {
        SMatrix::from_fn(|row, column| {
            let axes = self.directions.iter().zip(self.half_axes);
            axes.map(|(direction, half)| half * half * direction[row] * direction[column]).sum()
        })
    }

    /// With spreads A and B and offset r, two ellipsoids are apart exactly if the contact function
    /// s(1 - s) r'[(1 - s)A + sB]⁻¹r exceeds one for some s in (0, 1). It is concave, so its
    /// peak is found by bisecting on its slope.
    pub fn meets(&self, other: &Self) -> bool {
        let offset = difference(&other.centre, &self.centre);
        if norm_squared(&offset) > (self.reach() + other.reach()).powi(2) {
            return false;
        }
        let (a, b, offset) = (self.spread(), other.spread(), SVector::from(offset));
        let (mut low, mut high) = (0.0, 1.0);
        for _ in 0..HALVINGS {
            let s: f64 = 0.5 * (low + high);
            // Only bodies that are flat to within rounding fail here, and those miss each other.
            let Some(blend) = (a * (1.0 - s) + b * s).cholesky() else { return false };
            let x = blend.solve(&offset);
            if s * (1.0 - s) * offset.dot(&x) > 1.0 {
                return false;
            }
            let rising = (1.0 - s).powi(2) * x.dot(&(a * x)) > s * s * x.dot(&(b * x));
            (low, high) = if rising { (s, high) } else { (low, s) };
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Seed;
    use crate::testing::assert_mean;

    /// The point of a body at the origin that is farthest along `normal`.
    fn support(body: &Ellipsoid<3>, normal: Point<3>) -> SVector<f64, 3> {
        let pushed = body.spread() * SVector::from(normal);
        pushed / pushed.dot(&SVector::from(normal)).sqrt()
    }

    #[test]
    fn bodies_placed_to_touch_meet_if_nudged_closer_and_not_if_nudged_apart() {
        let stream = &mut Seed::new(1).stream();
        for _ in 0..300 {
            let [a, mut b, frame] = [[70.0, 10.0, 10.0], [3.0, 40.0, 19.0], [1.0; 3]]
                .map(|half_axes| Ellipsoid::turned_at_random([0.0; 3], half_axes, stream));
            let touching = support(&a, frame.directions[0]) + support(&b, frame.directions[0]);
            for (factor, meets) in [(0.0, true), (1.0 - 1e-9, true), (1.0 + 1e-9, false)] {
                b.centre = (touching * factor).into();
                assert_eq!((a.meets(&b), b.meets(&a)), (meets, meets));
            }
        }
    }

    #[test]
    fn points_and_directions_have_the_moments_of_uniform_ones() {
        let stream = &mut Seed::new(2).stream();
        let bodies: Vec<_> = (0..4000)
            .map(|_| Ellipsoid::turned_at_random([0.0; 3], [5.0, 2.0, 1.0], stream))
            .collect();
        assert_mean(bodies.iter().map(|body| body.directions[0][2].abs()), 0.5);
        assert_mean(bodies.iter().map(|b| dot(&b.sample(stream), &b.directions[0]).powi(2)), 5.0);
    }
}
