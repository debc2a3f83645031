use std::f64::consts::PI;

pub type Point<const D: usize> = [f64; D];

#[inline(always)]
pub fn difference<const D: usize>(to: &Point<D>, from: &Point<D>) -> Point<D> {
    std::array::from_fn(|axis| to[axis] - from[axis])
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

/// The radius of the ball with this volume.
pub fn ball_radius<const D: usize>(volume: f64) -> f64 {
    (volume / unit_ball_volume(D)).powf(1.0 / D as f64)
}

/// The circumference in the plane, the surface in space.
#[inline(always)]
pub fn sphere_area<const D: usize>(radius: f64) -> f64 {
    (const { D as f64 * unit_ball_volume(D) }) * radius.powi(D as i32 - 1)
}
