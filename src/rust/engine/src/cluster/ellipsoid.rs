//! Ellipses and ellipsoids: uniform points in them, and whether two meet.

use std::array::from_fn;

use nalgebra::{SMatrix, SVector};
use rand::Rng;
use rand_distr::StandardNormal;

use super::axes::dot;
use crate::geometry::{ball_volume, difference, norm_squared, Cuboid, Point};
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
                return self.place(&from_fn(|axis| unit[axis] * self.half_axes[axis]));
            }
        }
    }

    /// The point with these coordinates along the axes.
    #[inline(always)]
    pub fn place(&self, along: &Point<D>) -> Point<D> {
        from_fn(|k| self.centre[k] + dot(along, &self.directions.map(|d| d[k])))
    }

    /// The smallest cuboid around it.
    #[inline(always)]
    pub fn bounds(&self) -> Cuboid<D> {
        let extent = |k| norm_squared::<D>(&from_fn(|j| self.half_axes[j] * self.directions[j][k]));
        let extents: Point<D> = from_fn(|k| extent(k).sqrt());
        Cuboid::around(&[-1.0, 1.0].map(|sign| from_fn(|k| self.centre[k] + sign * extents[k])))
    }

    /// How far `point` is from the centre along each axis.
    #[inline(always)]
    fn offsets(&self, point: &Point<D>) -> Point<D> {
        let offset = difference(point, &self.centre);
        self.directions.map(|direction| dot(&direction, &offset).abs())
    }

    /// The distance of `point` from the body, which may be flat; zero inside.
    ///
    /// With offsets x, the nearest point is x a² / (t + a²) for the t that puts it on the surface.
    /// That condition is convex in t, so Newton's steps rise to it from below.
    pub fn distance(&self, point: &Point<D>) -> f64 {
        let (x, a) = (self.offsets(point), self.half_axes);
        let mut t = (0..D).map(|k| a[k] * (x[k] - a[k])).fold(f64::MIN_POSITIVE, f64::max);
        for _ in 0..HALVINGS {
            let terms: Point<D> = from_fn(|k| (a[k] * x[k] / (t + a[k] * a[k])).powi(2));
            let slope: f64 = (0..D).map(|k| 2.0 * terms[k] / (t + a[k] * a[k])).sum();
            let excess = terms.iter().sum::<f64>() - 1.0;
            if excess <= 1e-14 {
                break;
            }
            t += excess / slope;
        }
        norm_squared::<D>(&from_fn(|k| x[k] * (t / (t + a[k] * a[k])))).sqrt()
    }

    /// Whether `point` is within `gap` of the body. Its box, and the body with half-axes longer
    /// by `gap`, settle most cases.
    #[inline(always)]
    pub fn is_within(&self, gap: f64, point: &Point<D>) -> bool {
        let (x, a) = (self.offsets(point), self.half_axes);
        norm_squared::<D>(&from_fn(|k| (x[k] - a[k]).max(0.0))) <= gap * gap
            && (norm_squared::<D>(&from_fn(|k| x[k] / (a[k] + gap))) <= 1.0
                || (gap > 0.0 && self.distance(point) <= gap))
    }

    fn spread(&self) -> SMatrix<f64, D, D> {
        SMatrix::from_fn(|row, column| {
            let axes = self.directions.iter().zip(self.half_axes);
            axes.map(|(direction, half)| half * half * direction[row] * direction[column]).sum()
        })
    }

    /// With spreads A and B and offset r, two ellipsoids are apart exactly if the contact function
    /// s(1 - s) r'[(1 - s)A + sB]⁻¹r exceeds one for some s in (0, 1). It is concave, so its
    /// peak is found by bisecting on its slope, until a tangent shows that it stays below one.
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
            let contact = s * (1.0 - s) * offset.dot(&x);
            if contact > 1.0 {
                return false;
            }
            let slope = (1.0 - s).powi(2) * x.dot(&(a * x)) - s * s * x.dot(&(b * x));
            (low, high) = if slope > 0.0 { (s, high) } else { (low, s) };
            if contact + slope.abs() * (high - low) <= 1.0 {
                break;
            }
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
    fn a_point_moved_off_the_surface_along_its_normal_is_that_far_away() {
        let stream = &mut Seed::new(3).stream();
        for half_axes in [[70.0, 10.0, 0.1], [3.0, 40.0, 19.0], [9.0, 0.0, 0.0]] {
            for gap in [1e-3, 1.0, 26.0, 1e4].repeat(50) {
                let [body, frame] = [half_axes, [1.0; 3]]
                    .map(|half_axes| Ellipsoid::turned_at_random([0.0; 3], half_axes, stream));
                let normal = frame.directions[0];
                let surface = support(&body, normal);
                let point = (surface + SVector::from(normal) * gap).into();
                assert!((body.distance(&point) / gap - 1.0).abs() < 1e-6);
                assert!(body.is_within(1.0001 * gap, &point));
                assert!(!body.is_within(0.9999 * gap, &point));
                assert!(body.distance(&(surface * 0.9).into()) < 1e-9);
                assert!(body.bounds().boundary_distance(&surface.into()) > -1e-9);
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
