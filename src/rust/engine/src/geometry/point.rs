use std::f64::consts::PI;

use crate::runtime::inlined;

pub type Point<const D: usize> = [f64; D];

#[inline(always)]
pub fn difference<const D: usize>(to: &Point<D>, from: &Point<D>) -> Point<D> {
    inlined(
        #[inline(always)]
        |axis| to[axis] - from[axis],
    )
}

#[inline(always)]
pub fn norm_squared<const D: usize>(vector: &Point<D>) -> f64 {
    vector[1..].iter().fold(vector[0] * vector[0], |sum, x| sum + x * x)
}

const fn unit_ball_volume(dimension: usize) -> f64 {
    match dimension {
        0 => 1.0,
        1 => 2.0,
        _ => 2.0 * PI / dimension as f64 * unit_ball_volume(dimension - 2),
    }
}

pub fn ball_volume<const D: usize>(radius: f64) -> f64 {
    unit_ball_volume(D) * radius.powi(D as i32)
}

/// The volume shared by two balls of equal radius whose centres are `distance` apart.
pub fn ball_overlap<const D: usize>(radius: f64, distance: f64) -> f64 {
    let z = (distance / (2.0 * radius)).min(1.0);
    let share = match D {
        2 => 2.0 / PI * (z.acos() - z * (1.0 - z * z).sqrt()),
        _ => (1.0 - z).powi(2) * (1.0 + z / 2.0),
    };
    share * ball_volume::<D>(radius)
}

/// The length, area or volume shared by two balls of any radii, in 1, 2 or 3 dimensions.
pub fn lens_volume(dimension: usize, radii: [f64; 2], distance: f64) -> f64 {
    let (small, large) = (radii[0].min(radii[1]), radii[0].max(radii[1]));
    let depth = small + large - distance;
    if depth <= 0.0 {
        return 0.0;
    }
    if distance <= large - small {
        return unit_ball_volume(dimension) * small.powi(dimension as i32);
    }
    // The heights of the two caps, in a form that keeps its precision for very unequal balls.
    let height = |own: f64, other: f64| depth * (distance + other - own) / (2.0 * distance);
    let cap = |radius: f64, height: f64| match dimension {
        1 => height,
        2 => {
            let half_chord = (height * (2.0 * radius - height)).max(0.0).sqrt();
            radius * radius * half_chord.atan2(radius - height) - half_chord * (radius - height)
        }
        _ => PI * height * height * (radius - height / 3.0),
    };
    cap(small, height(small, large)) + cap(large, height(large, small))
}

/// The radius of the ball with this volume.
pub fn ball_radius<const D: usize>(volume: f64) -> f64 {
    (volume / unit_ball_volume(D)).powf(1.0 / D as f64)
}

/// The circumference in the plane, the surface in space.
#[inline(always)]
pub fn sphere_area<const D: usize>(radius: f64) -> f64 {
    (const { D as f64 * unit_ball_volume(D) }) * radius.powi(D as i32 - 1)
}
