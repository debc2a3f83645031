//! The part of a sphere that lies in a box, for the isotropic correction in space.
//!
//! Each face cuts off a cap, and caps overlap in twos along an edge and in threes at a corner. The
//! overlaps are bounded by arcs of circles, so the Gauss-Bonnet theorem gives their areas.

use std::f64::consts::{FRAC_PI_2, PI};

/// `gaps` holds the distances from the centre to the two faces of each axis.
pub(super) fn share_inside(gaps: &[[f64; 2]; 3], radius: f64) -> f64 {
    let cuts =
        |axis: usize| gaps[axis].into_iter().filter(|&gap| gap < radius).map(|gap| gap / radius);
    let mut outside = 0.0;
    for axis in 0..3 {
        for a in cuts(axis) {
            outside += 2.0 * PI * (1.0 - a);
            for b in cuts((axis + 1) % 3) {
                outside -= beyond_two(a, b);
                if axis == 0 {
                    outside += cuts(2).map(|c| beyond_three([a, b, c])).sum::<f64>();
                }
            }
        }
    }
    1.0 - outside / (4.0 * PI)
}

/// The angle at which the circles x = a and y = b of the unit sphere meet.
fn corner(a: f64, b: f64) -> f64 {
    (1.0 - a * a - b * b).sqrt().atan2(a * b)
}

/// Half the arc of the circle x = a on which y > b.
fn half_arc(a: f64, b: f64) -> f64 {
    (1.0 - a * a - b * b).sqrt().atan2(b)
}

/// The area of the unit sphere where x > a and y > b.
fn beyond_two(a: f64, b: f64) -> f64 {
    if a * a + b * b >= 1.0 - 1e-15 {
        return 0.0;
    }
    2.0 * (corner(a, b) - a * half_arc(a, b) - b * half_arc(b, a))
}

fn beyond_three(cuts: [f64; 3]) -> f64 {
    if cuts.iter().map(|x| x * x).sum::<f64>() >= 1.0 - 1e-15 {
        return 0.0;
    }
    let side = |axis: usize| {
        let [a, b, c] = [0, 1, 2].map(|step| cuts[(axis + step) % 3]);
        corner(a, b) - a * (half_arc(a, b) + half_arc(a, c) - FRAC_PI_2)
    };
    (0..3).map(side).sum::<f64>() - PI
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuboid, uniform};

    #[test]
    fn the_share_is_that_of_evenly_spread_directions() {
        const COUNT: usize = 100_000;
        let direction = |k: usize| {
            let (z, turn) =
                (1.0 - (2 * k + 1) as f64 / COUNT as f64, 2.399_963_229_728_653 * k as f64);
            [(1.0 - z * z).sqrt() * turn.cos(), (1.0 - z * z).sqrt() * turn.sin(), z]
        };
        let directions: Vec<[f64; 3]> = (0..COUNT).map(direction).collect();
        let mut cases = uniform(&cuboid([1.2; 6]), 60, 1);
        cases.extend([[0.0, 2.0, 0.0, 2.0, 0.0, 2.0], [0.0, 0.5, 0.3, 0.0, 2.0, 2.0]]);
        for case in cases {
            let gaps = [0, 2, 4].map(|first| [case[first], case[first + 1]]);
            let inside = |u: &&[f64; 3]| (0..3).all(|k| (-gaps[k][0]..=gaps[k][1]).contains(&u[k]));
            let share = directions.iter().filter(inside).count() as f64 / COUNT as f64;
            assert!((share_inside(&gaps, 1.0) - share).abs() < 5e-4);
        }
    }
}
