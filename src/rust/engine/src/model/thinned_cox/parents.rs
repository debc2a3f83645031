//! Quadrature over the parents whose clusters reach two points at once.
//!
//! The points lie on an axis, `r` apart. Everything is symmetric about that axis and about the
//! plane halfway between them, so the nodes cover only the half nearer to the first point.

use std::f64::consts::PI;

use super::kernel::{check_narrowness, normal_density, BallMass, Cluster, Kernel};
use super::quadrature::{gauss, graded, panels, Accuracy};
use crate::geometry::{ball_volume, lens_volume};
use crate::Result;

pub struct Parent {
    pub volume: f64,
    /// From the nearer and the farther point.
    pub distances: [f64; 2],
    /// The share of the cluster that lies within the hard core of both points.
    pub shared: f64,
}

/// The measure of the places that are `height` away from the axis.
fn ring<const D: usize>(height: f64) -> f64 {
    if D == 2 {
        2.0
    } else {
        2.0 * PI * height
    }
}

/// The radius of the lens between two hard cores, at `along` from its middle.
fn lens_radius(hardcore: f64, r: f64, along: f64) -> f64 {
    (hardcore * hardcore - (along.abs() + 0.5 * r).powi(2)).max(0.0).sqrt()
}

/// `crowding` is the most offspring that one cluster puts into a hard core, on average. The
/// integrands steepen with it.
pub fn parents<const D: usize>(
    cluster: Cluster<D>,
    hardcore: f64,
    r: f64,
    crowding: f64,
    accuracy: Accuracy,
) -> Result<Vec<Parent>> {
    Ok(match cluster.kernel {
        Kernel::Matern => uniform_parents::<D>(cluster.scale, hardcore, r, crowding, accuracy),
        Kernel::Thomas => {
            check_narrowness(hardcore / cluster.scale, 100.0)?;
            normal_parents::<D>(cluster.scale, hardcore, r, crowding, accuracy)
        }
    })
}

/// Polar coordinates about the farther point, in panels that end wherever the cluster's edge
/// meets a point or touches its hard core.
fn uniform_parents<const D: usize>(
    radius: f64,
    hardcore: f64,
    r: f64,
    crowding: f64,
    accuracy: Accuracy,
) -> Vec<Parent> {
    let extra = (0.25 * crowding).ln_1p().min(12.0) as usize;
    let (outer, inner) = accuracy.pick((6 + extra, 4 + extra), (12 + 2 * extra, 9 + 2 * extra));
    let touching = (radius - hardcore).abs();
    let breaks = [touching, radius, r + radius, (r - radius).abs(), r + touching, r - touching];
    let mut parents = Vec::new();
    for panel in panels([0.5 * r, radius + hardcore], &breaks) {
        for (far, thickness) in graded(outer, panel) {
            let angle_at =
                |near: f64| ((far * far + r * r - near * near) / (2.0 * far * r)).min(1.0).acos();
            for arc in panels([0.0, angle_at(far)], &[angle_at(touching), angle_at(radius)]) {
                parents.extend(gauss(inner, arc).map(|(angle, width)| {
                    let (sine, cosine) = angle.sin_cos();
                    let (along, height) = (far * cosine - 0.5 * r, far * sine);
                    let near = ((along - 0.5 * r).powi(2) + height * height).sqrt();
                    Parent {
                        volume: thickness * width * far * ring::<D>(height),
                        distances: [near, far],
                        shared: lens_in_ball::<D>(hardcore, r, radius, [along, height], accuracy)
                            / ball_volume::<D>(radius),
                    }
                }));
            }
        }
    }
    parents
}

/// The volume of the lens between two hard cores that lies in a ball, slice by slice.
fn lens_in_ball<const D: usize>(
    hardcore: f64,
    r: f64,
    radius: f64,
    [along, height]: [f64; 2],
    accuracy: Accuracy,
) -> f64 {
    let half_length = hardcore - 0.5 * r;
    let (distance, extent) =
        ((along * along + height * height).sqrt(), lens_radius(hardcore, r, 0.0));
    if half_length <= 0.0 || distance >= radius + extent {
        return 0.0;
    }
    if distance + extent <= radius {
        return lens_volume(D, [hardcore; 2], r);
    }
    let (low, high) = ((along - radius).max(-half_length), (along + radius).min(half_length));
    let halves = [[low, high.min(0.0)], [low.max(0.0), high]];
    let slices = halves.into_iter().filter(|half| half[0] < half[1]);
    let slices =
        slices.flat_map(|half| graded(accuracy.pick(7, 20), half)).map(|(x, thickness)| {
            let ball = (radius * radius - (x - along).powi(2)).max(0.0).sqrt();
            thickness * lens_volume(D - 1, [lens_radius(hardcore, r, x), ball], height)
        });
    slices.sum()
}

/// A grid about the midpoint, for a normal kernel. The integrands are smooth and die out, which is
/// where the midpoint rule converges fastest.
pub struct NormalGrid {
    /// Places along the axis, with their lengths.
    pub alongs: Vec<(f64, f64)>,
    /// Distances from the axis, with the measures of their rings.
    pub heights: Vec<(f64, f64)>,
    /// Nodes farther than this from the midpoint count for nothing.
    pub extent: f64,
}

impl NormalGrid {
    pub fn new<const D: usize>(
        deviation: f64,
        hardcore: f64,
        crowding: f64,
        accuracy: Accuracy,
    ) -> Self {
        let steepness = crowding.ln_1p();
        let extent = hardcore + deviation * (2.0 * steepness + accuracy.pick(11.0, 20.0)).sqrt();
        let step = deviation * accuracy.pick(0.85, 0.55) / (1.0 + 0.7 * steepness).sqrt();
        let count = (extent / step).ceil() as usize;
        let evenly = || (0..count).map(move |index| ((index as f64 + 0.5) * step, step));
        let with_ring = |(height, width): (f64, f64)| (height, width * ring::<D>(height));
        let heights = if D == 2 {
            evenly().map(with_ring).collect()
        } else {
            // The ring's length has a corner at the axis, which the midpoint rule would feel.
            gauss(count + count / 3 + 1, [0.0, extent]).map(with_ring).collect()
        };
        Self { alongs: evenly().collect(), heights, extent }
    }
}

fn normal_parents<const D: usize>(
    deviation: f64,
    hardcore: f64,
    r: f64,
    crowding: f64,
    accuracy: Accuracy,
) -> Vec<Parent> {
    let NormalGrid { alongs, heights, extent } =
        NormalGrid::new::<D>(deviation, hardcore, crowding, accuracy);

    // The normal density factorises, along the axis and across it.
    let half_length = hardcore - 0.5 * r;
    let order = accuracy.pick(6, 12) + (3.0 * hardcore / deviation) as usize;
    let slices: Vec<(f64, f64)> =
        if half_length > 0.0 { graded(order, [0.0, half_length]).collect() } else { Vec::new() };
    let discs: Vec<BallMass> = slices
        .iter()
        .map(|slice| BallMass::normal(D - 1, deviation, lens_radius(hardcore, r, slice.0)))
        .collect();
    let across: Vec<Vec<f64>> =
        heights.iter().map(|node| discs.iter().map(|disc| disc.at(node.0)).collect()).collect();

    let mut parents = Vec::with_capacity(alongs.len() * heights.len());
    for (along, length) in alongs {
        let density = |x: f64| normal_density(1, deviation, x - along);
        let lengthwise: Vec<f64> =
            slices.iter().map(|&(x, weight)| weight * (density(x) + density(-x))).collect();
        for (&(height, width), across) in heights.iter().zip(&across) {
            let distance = |along: f64| (along * along + height * height).sqrt();
            if distance(along) < extent {
                parents.push(Parent {
                    volume: length * width,
                    distances: [distance(along - 0.5 * r), distance(along + 0.5 * r)],
                    shared: lengthwise.iter().zip(across).map(|(a, b)| a * b).sum(),
                });
            }
        }
    }
    parents
}
