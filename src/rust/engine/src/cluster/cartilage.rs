//! Simulated strings, double strings and round clusters, drawn after the verbal definitions of
//! Handl, Hirsch and Schmidt (Section 1.4.2). They are fitted to no data, so every setting varies
//! widely from one cluster to the next. The unit of length is about one step along a string.

use std::array::from_fn;
use std::f64::consts::TAU;

use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::{Ellipsoid, Shape};
use crate::error::check_size;
use crate::geometry::{ball_radius, difference, norm_squared, Point};
use crate::runtime::{Control, Seed, Stream};
use crate::Result;

/// The share of 3D clusters that lie in one plane, as when a stack has few slices.
const FLAT_SHARE: f64 = 0.15;
/// The share of strings without noise, as when positions are rounded to pixels.
const EXACT_SHARE: f64 = 0.05;
const PLACING_ATTEMPTS: usize = 30;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Arrangement {
    String,
    DoubleString,
    Round,
}

fn log_uniform(low: f64, high: f64, stream: &mut Stream) -> usize {
    (low * ((high + 1.0) / low).powf(stream.random())) as usize
}

/// Cells along a gentle arc, of which about `dividing` (then at least one) have divided sideways.
fn string(dividing: f64, flat: bool, stream: &mut Stream) -> Vec<Point<3>> {
    let sites = log_uniform(3.0, 30.0, stream);
    let noise = f64::from(stream.random::<f64>() >= EXACT_SHARE);
    let unevenness = noise * stream.random_range(0.0..0.6);
    let jitter = noise * stream.random_range(0.0..0.16);
    let bend = noise * stream.random_range(-1.0..1.0f64).powi(3) * 1.2 / sites as f64;
    let separation = stream.random_range(0.5..1.3);
    let stagger = noise * stream.random_range(0.0..1.0f64).powi(2) * 0.25;
    let (roll, twist) = if flat {
        (0.0, 0.0)
    } else {
        (stream.random_range(0.0..TAU), 0.5 * stream.random::<f64>())
    };
    let surely = (dividing > 0.0).then(|| stream.random_range(0..sites));
    let (mut points, mut x, mut y) = (Vec::new(), 0.0, 0.0);
    for site in 0..sites {
        let (sin, cos) = (bend * site as f64).sin_cos();
        let divides = surely == Some(site) || stream.random::<f64>() < dividing;
        let (up, out) = (roll + twist * stream.random_range(-1.0..1.0)).sin_cos();
        for side in if divides { &[-1.0, 1.0][..] } else { &[0.0] } {
            let (across, along) = (0.5 * side * separation, side * stagger);
            let place = [
                x + along * cos - across * out * sin,
                y + along * sin + across * out * cos,
                across * up,
            ];
            points.push(place.map(|x| x + jitter * stream.sample::<f64, _>(StandardNormal)));
        }
        let step = 1.0 + unevenness * stream.random_range(-1.0..1.0);
        (x, y) = (x + step * cos, y + step * sin);
    }
    points.iter().map(|&[x, y, z]| [x, y, if flat { 0.0 } else { z }]).collect()
}

/// Cells in an ellipsoid at most twice as long as wide, from freely placed to closely packed.
fn round<const D: usize>(stream: &mut Stream) -> Vec<Point<3>> {
    let size = log_uniform(4.0, 120.0, stream);
    let stretch = [stream.random_range(1.0..2.0), 1.0, stream.random_range(0.5..1.0)];
    let radius = ball_radius::<D>(size as f64 / stretch[..D].iter().product::<f64>());
    let body = Ellipsoid::<D>::turned_at_random([0.0; D], from_fn(|k| radius * stretch[k]), stream);
    let hardcore = stream.random::<f64>().sqrt();
    let mut points: Vec<Point<D>> = Vec::new();
    for _ in 0..size {
        let is_free = |place: &Point<D>| {
            points.iter().all(|other| norm_squared(&difference(place, other)) >= hardcore.powi(2))
        };
        let free = (0..PLACING_ATTEMPTS).map(|_| body.sample(stream)).find(is_free);
        points.push(free.unwrap_or_else(|| body.sample(stream)));
    }
    points.iter().map(|point| from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))).collect()
}

impl Arrangement {
    pub fn simulate<const D: usize>(self, stream: &mut Stream) -> Vec<Point<D>> {
        let flat = D == 2 || stream.random::<f64>() < FLAT_SHARE;
        let points = match self {
            Self::String => string(0.0, flat, stream),
            // Above one, all cells divide: two parallel strings.
            Self::DoubleString => string(stream.random_range(0.15..1.4), flat, stream),
            Self::Round if flat => round::<2>(stream),
            Self::Round => round::<3>(stream),
        };
        points.iter().map(|point| from_fn(|axis| point[axis])).collect()
    }

    /// The shapes of `count` simulated clusters.
    pub fn shapes<const D: usize>(
        self,
        count: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Shape<D>>> {
        check_size("The number of clusters", count as f64, 1e6, "Simulate fewer.")?;
        let shape = |index| Shape::of(&self.simulate(&mut seed.child(index).stream()), control);
        (0..count).into_par_iter().map(shape).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_are_the_most_elongated_and_round_clusters_the_least() {
        let median = |arrangement: Arrangement| {
            let shapes = arrangement.shapes::<3>(201, Seed::new(1), &Control::default()).unwrap();
            assert!(shapes.iter().all(|shape| shape.size >= 3));
            let mut ratios: Vec<_> = shapes.iter().map(Shape::elongation).collect();
            ratios.sort_by(f64::total_cmp);
            ratios[100]
        };
        let [string, double, round] =
            [Arrangement::String, Arrangement::DoubleString, Arrangement::Round].map(median);
        assert!(string > 2.0 * double && double > 2.0 * round && round < 2.0);
    }
}
