//! The features by which Handl, Hirsch and Schmidt classify clusters (Sections 1.4.2 and 1.5.3).

use std::array::from_fn;
use std::f64::consts::PI;

use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::axes::{dot, FLAT};
use super::{Partition, PrincipalAxes, SpanningTree};
use crate::geometry::{difference, norm_squared, Cuboid, Point};
use crate::neighbours::{nearest_lists, Tree};
use crate::runtime::{Control, Seed};
use crate::{Error, Result};

/// The mean angle from an end takes all pairs of up to 4,096 points, and this many beyond that.
const MAX_PAIRS: usize = 1 << 23;

/// Every feature is finite. Where there is nothing to measure, it is that of a straight string.
#[derive(Debug, Clone, PartialEq)]
pub struct Shape<const D: usize> {
    pub size: usize,
    pub axes: PrincipalAxes<D>,
    /// Length, width and depth: the ranges along the principal axes.
    pub extents: [f64; D],
    /// The mean distance to the nearest neighbour.
    pub spacing: f64,
    /// The longest edge of the cluster's own spanning tree.
    pub longest_link: f64,
    /// Mean distances to the centre, the best line and the best plane.
    pub radius: f64,
    pub line_distance: f64,
    pub plane_distance: f64,
    /// The line through the origin fitted to the distance from an end to its kth neighbour.
    pub end_slope: f64,
    pub end_r_squared: f64,
    /// The mean angle between the directions from an end to two other points, in radians.
    pub end_angle: f64,
    /// The mean angle between the two nearest neighbours of a point that is not an end.
    pub neighbour_angle: f64,
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// One for 0/0, and at most `1 / least`.
fn bounded_ratio(larger: f64, smaller: f64, least: f64) -> f64 {
    if larger > 0.0 {
        larger / smaller.max(least * larger)
    } else {
        1.0
    }
}

/// None if the points coincide.
fn direction<const D: usize>(to: &Point<D>, from: &Point<D>) -> Option<Point<D>> {
    let offset = difference(to, from);
    let length = norm_squared(&offset).sqrt();
    (length > 0.0).then(|| offset.map(|x| x / length))
}

/// From the chord between unit vectors, since the arc cosine loses half its digits near 0 and π.
fn angle<const D: usize>(a: &Point<D>, b: &Point<D>) -> f64 {
    let arc = |chord: Point<D>| 2.0 * (0.5 * norm_squared(&chord).sqrt()).asin();
    if dot(a, b) >= 0.0 {
        arc(difference(a, b))
    } else {
        PI - arc(from_fn(|axis| a[axis] + b[axis]))
    }
}

/// Pairs are taken by their lag around a circle, so a subset uses every direction equally often.
fn mean_angle<const D: usize>(mut directions: Vec<Point<D>>, control: &Control) -> Result<f64> {
    let count = directions.len();
    if count < 2 {
        return Ok(0.0);
    }
    let lags = (count / 2).min(MAX_PAIRS.div_ceil(count));
    if lags < count / 2 {
        directions.shuffle(&mut Seed::new(0).stream());
    }
    let (mut sum, mut pairs) = (0.0, 0);
    for lag in 1..=lags {
        control.check()?;
        // Half way round, the second half would repeat the first.
        let taken = if 2 * lag == count { lag } else { count };
        let partners = directions[lag..].iter().chain(&directions);
        sum += directions[..taken].iter().zip(partners).map(|(a, b)| angle(a, b)).sum::<f64>();
        pairs += taken;
    }
    Ok(sum / pairs as f64)
}

/// The slope through the origin of sorted distances on their ranks, and its uncentred R².
fn fit_ranks(mut distances: Vec<f64>) -> (f64, f64) {
    distances.sort_unstable_by(f64::total_cmp);
    let (mut ranks, mut products, mut squares) = (0.0, 0.0, 0.0);
    // The first is the end's distance to itself, which adds nothing.
    for (rank, distance) in distances.iter().enumerate() {
        ranks += (rank as f64).powi(2);
        products += rank as f64 * distance;
        squares += distance * distance;
    }
    if squares > 0.0 {
        (products / ranks, (products / ranks * products / squares).min(1.0))
    } else {
        (0.0, 1.0)
    }
}

impl<const D: usize> Shape<D> {
    pub fn of(points: &[Point<D>], control: &Control) -> Result<Self> {
        let tree = Tree::new(points, control)?;
        let points: Vec<_> = tree.sites.iter().map(|site| site.point).collect();
        let axes = PrincipalAxes::of(&points)
            .ok_or_else(|| Error::invalid("A cluster without points has no shape."))?;
        let flattened = |point: &Point<D>| {
            let along = axes.project(point);
            from_fn(|axis| if axes.variances[axis] > 0.0 { along[axis] } else { 0.0 })
        };
        let projected: Vec<Point<D>> = points.iter().map(flattened).collect();
        let distance_beyond = |first: usize| {
            let distance = |p: &Point<D>| p[first..].iter().fold(0.0, |sum, x| sum + x * x);
            mean(projected.iter().map(distance).map(f64::sqrt)).unwrap_or(0.0)
        };

        // The paper leaves open which end to take; the more remote one does not turn with the axes.
        let ends = tree.diameter(control)?;
        let [first, second] = ends.map(|end| norm_squared(&projected[end]));
        let end = ends[usize::from(second > first)];
        let from_end = (0..points.len()).map(|site| tree.squared_distance(end, site).sqrt());
        let (end_slope, end_r_squared) = fit_ranks(from_end.collect());
        let directions = points.iter().filter_map(|point| direction(point, &points[end]));

        let lists = nearest_lists(&tree, control)?;
        let spacings = lists.iter().enumerate().filter_map(|(own, list)| {
            Some(tree.squared_distance(own, list.others(own).next()?).sqrt())
        });
        let inner = lists.iter().enumerate().filter(|(own, _)| !ends.contains(own));
        let angles = inner.filter_map(|(own, list)| {
            let mut near = list.others(own).filter_map(|k| direction(&points[k], &points[own]));
            Some(angle(&near.next()?, &near.next()?))
        });
        let spanning = SpanningTree::from_lists(&tree, &lists, control)?;
        Ok(Self {
            size: points.len(),
            extents: Cuboid::around(&projected).sides(),
            spacing: mean(spacings).unwrap_or(0.0),
            longest_link: spanning.edges().last().map_or(0.0, |edge| edge.length),
            radius: distance_beyond(0),
            line_distance: distance_beyond(1),
            plane_distance: distance_beyond(2),
            end_slope,
            end_r_squared,
            end_angle: mean_angle(directions.collect(), control)?,
            neighbour_angle: mean(angles).unwrap_or(PI),
            axes,
        })
    }

    /// Length over width: a million for a line, and one for a point.
    pub fn elongation(&self) -> f64 {
        bounded_ratio(self.extents[0], self.extents[1], FLAT.sqrt())
    }

    /// The variance along `axis` over that along the next, bounded likewise.
    pub fn variance_ratio(&self, axis: usize) -> f64 {
        bounded_ratio(self.axes.variances[axis], self.axes.variances[axis + 1], FLAT)
    }

    pub fn radius_per_point(&self) -> f64 {
        self.radius / self.size as f64
    }

    pub fn length_per_point(&self) -> f64 {
        self.extents[0] / self.size as f64
    }

    /// The angle from the x axis towards the y axis of the long axis, seen along z, in [0, π).
    pub fn orientation(&self) -> f64 {
        let direction = self.axes.directions[0];
        let angle = direction[1].atan2(direction[0]).rem_euclid(PI);
        if angle < PI {
            angle
        } else {
            0.0
        }
    }

    /// The angle between the long axis and the xy plane.
    pub fn tilt(&self) -> f64 {
        self.axes.directions[0].get(2).map_or(0.0, |z| z.min(1.0).asin())
    }
}

pub fn cluster_shapes<const D: usize>(
    points: &[Point<D>],
    clusters: &Partition,
    control: &Control,
) -> Result<Vec<Shape<D>>> {
    let advance = control.count_if_outermost(clusters.count());
    let measure = |members: &Vec<Point<D>>| Shape::of(members, control).inspect(|_| advance(1));
    clusters.split(points)?.par_iter().map(measure).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    fn features(points: &[Point<3>]) -> [f64; 9] {
        let s = Shape::of(points, &Control::default()).unwrap();
        let ratios = [s.elongation(), s.variance_ratio(1)];
        let lengths = [s.extents[0], s.spacing, s.line_distance, s.end_slope];
        let rest = [s.end_r_squared, s.end_angle, s.neighbour_angle];
        [&ratios[..], &lengths, &rest].concat().try_into().unwrap()
    }

    #[test]
    fn degenerate_clusters_have_the_features_of_a_straight_string() {
        let line = |n: i32| (0..n).map(|k| [k, 2 * k, -2 * k].map(f64::from)).collect::<Vec<_>>();
        let point = [1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, PI];
        for (points, expected) in [
            (line(1), point),
            (vec![[0.1, 0.2, 0.3]; 20], point),
            (line(2), [1e6, 1.0, 3.0, 3.0, 0.0, 3.0, 1.0, 0.0, PI]),
            (line(11), [1e6, 1.0, 30.0, 3.0, 0.0, 3.0, 1.0, 0.0, PI]),
        ] {
            features(&points).iter().zip(expected).for_each(|(&a, b)| assert_close(a, b, 1e-12));
        }
    }

    #[test]
    fn the_mean_angle_of_an_even_fan_is_a_third_of_its_span() {
        let fan = |n: u32| {
            let direction = |k| (f64::from(k) / f64::from(n)).sin_cos().into();
            let found = mean_angle::<2>((0..n).map(direction).collect(), &Control::default());
            found.unwrap() - f64::from(n + 1) / f64::from(3 * n)
        };
        [2, 3, 10, 301].into_iter().for_each(|n| assert_close(fan(n), 0.0, 1e-12));
        // An angle's standard deviation is 1/√18; allow four standard errors of the subset.
        assert_close(fan(20_000), 0.0, 4.0 / (18.0 * MAX_PAIRS as f64).sqrt());
    }
}
