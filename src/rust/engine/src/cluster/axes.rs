//! Principal components of a set of points.

use std::array::from_fn;

use crate::geometry::{difference, Point};

/// A variance below this share of the largest is rounding error.
pub(super) const FLAT: f64 = 1e-12;
const MAX_SWEEPS: usize = 30;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PrincipalAxes<const D: usize> {
    pub centre: Point<D>,
    /// Eigenvalues of the covariance with divisor n - 1, the largest first. They are exactly zero
    /// along directions in which the points are flat.
    pub variances: [f64; D],
    /// Unit vectors, each with its last non-zero coordinate positive.
    pub directions: [Point<D>; D],
}

#[inline(always)]
pub(super) fn dot<const D: usize>(a: &Point<D>, b: &Point<D>) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

impl<const D: usize> PrincipalAxes<D> {
    /// None for no points. A single place has no variance, and the coordinate axes as directions.
    pub fn of(points: &[Point<D>]) -> Option<Self> {
        // Offsets from one of the points keep their precision far from the origin.
        let (origin, count) = (points.first()?, points.len() as f64);
        let mean: Point<D> =
            from_fn(|axis| points.iter().map(|p| p[axis] - origin[axis]).sum::<f64>() / count);
        let mut scatter = [[0.0; D]; D];
        for point in points {
            let offset = difference(&difference(point, origin), &mean);
            for (row, x) in scatter.iter_mut().zip(offset) {
                *row = from_fn(|column| row[column] + x * offset[column]);
            }
        }
        let pairs = eigenpairs(scatter);
        let variance = |sum: f64| if sum > FLAT * pairs[0].0 { sum / (count - 1.0) } else { 0.0 };
        let upwards = |vector: Point<D>| {
            let last = vector.iter().rfind(|x| **x != 0.0);
            vector.map(|x| x * last.map_or(1.0, |last| last.signum()) + 0.0)
        };
        Some(Self {
            centre: from_fn(|axis| origin[axis] + mean[axis]),
            variances: pairs.map(|pair| variance(pair.0)),
            directions: pairs.map(|pair| upwards(pair.1)),
        })
    }

    /// Two standard deviations: in the plane, the half-axes of an evenly filled ellipse.
    pub fn half_axes(&self) -> [f64; D] {
        self.variances.map(|variance| 2.0 * variance.sqrt())
    }

    /// The coordinates of `point` along the axes.
    pub fn project(&self, point: &Point<D>) -> Point<D> {
        let offset = difference(point, &self.centre);
        self.directions.map(|direction| dot(&direction, &offset))
    }
}

/// Eigenvalues and vectors of a symmetric matrix, the largest first, by Jacobi's rotations.
/// Unlike nalgebra's solver they keep the zeros and ties of symmetric clusters on whole pixels.
fn eigenpairs<const D: usize>(mut matrix: [[f64; D]; D]) -> [(f64, Point<D>); D] {
    let mut vectors: [Point<D>; D] = from_fn(|row| from_fn(|column| f64::from(row == column)));
    for _ in 0..MAX_SWEEPS {
        let mut settled = true;
        for (p, q) in (0..D).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[p][q].abs() <= f64::EPSILON * (matrix[p][p].abs() + matrix[q][q].abs()) {
                continue;
            }
            settled = false;
            let angle = 0.5 * (2.0 * matrix[p][q] / (matrix[p][p] - matrix[q][q])).atan();
            let (sin, cos) = angle.sin_cos();
            for rows in [&mut matrix, &mut vectors] {
                let (a, b) = (rows[p], rows[q]);
                rows[p] = from_fn(|k| cos * a[k] + sin * b[k]);
                rows[q] = from_fn(|k| cos * b[k] - sin * a[k]);
            }
            for row in &mut matrix {
                (row[p], row[q]) = (cos * row[p] + sin * row[q], cos * row[q] - sin * row[p]);
            }
            (matrix[p][q], matrix[q][p]) = (0.0, 0.0);
        }
        if settled {
            break;
        }
    }
    let mut pairs = from_fn(|k| (matrix[k][k], vectors[k]));
    pairs.sort_by(|a: &(f64, _), b| b.0.total_cmp(&a.0));
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, cuboid, uniform};

    #[test]
    fn projections_are_uncorrelated_and_have_the_stated_variances() {
        for n in 2..60 {
            let points = uniform(&cuboid([3.0, 1.0, 2.0]), n, n as u64);
            let axes = PrincipalAxes::of(&points).unwrap();
            for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
                let products = points.iter().map(|p| axes.project(p)).map(|p| p[i] * p[j]);
                let expected = if i == j { axes.variances[i] } else { 0.0 };
                assert_close(products.sum::<f64>() / (n - 1) as f64, expected, 1e-12);
                assert_close(
                    dot(&axes.directions[i], &axes.directions[j]),
                    f64::from(i == j),
                    1e-12,
                );
            }
            assert!(axes.variances.is_sorted_by(|a, b| a >= b));
        }
    }

    #[test]
    fn a_distant_line_has_one_axis_and_a_point_has_none() {
        let line = [-1.0, 0.0, 1.0].map(|t| [1e9 + 3.0 * t, 1e9 - 4.0 * t]);
        let axes = PrincipalAxes::of(&line).unwrap();
        assert_close(axes.half_axes()[0], 10.0, 1e-14);
        assert_close(dot(&axes.directions[0], &[-0.6, 0.8]), 1.0, 1e-14);
        assert_eq!(axes.variances[1], 0.0);
        assert_eq!(PrincipalAxes::of(&[[0.1, 0.7]; 3]).unwrap().variances, [0.0; 2]);
        assert_eq!(PrincipalAxes::of(&[[0.1, 0.7]]).unwrap().variances, [0.0; 2]);
    }
}
