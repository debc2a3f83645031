//! Corrections of a map from the matches of its blocks, with little weight for those that stray.

use nalgebra::{SMatrix, SVector};

use super::edges::Match;
use super::map::{rotation, Map, Matrix, Shifts, Vector};
use crate::image::Volume;
use crate::runtime::Control;
use crate::Result;

const ROUNDS: usize = 6;

/// The weight of a match that misses the fitted shift by `residual` pixels.
fn weight(found: &Match, residual: Vector) -> Matrix {
    let size = found.sharpness.trace().max(f64::MIN_POSITIVE);
    let square = residual.dot(&(found.sharpness * residual)) / size;
    found.sharpness * found.correlation.powi(2) * found.detail / (1.0 + square).powi(2)
}

/// The parameters of the shifts `design(centre) * parameters` that fit the matches.
fn regress(matches: &[Match], design: impl Fn(Vector) -> SMatrix<f64, 2, 6>) -> SVector<f64, 6> {
    let mut parameters = SVector::<f64, 6>::zeros();
    for _ in 0..ROUNDS {
        let (mut normal, mut target) = (SMatrix::<f64, 6, 6>::zeros(), SVector::<f64, 6>::zeros());
        for found in matches {
            let rows = design(found.centre);
            let weighted = rows.transpose() * weight(found, found.shift - rows * parameters);
            normal += weighted * rows;
            target += weighted * found.shift;
        }
        // What the matches do not determine stays as it is.
        normal += SMatrix::identity() * 1e-3 * normal.trace();
        parameters = normal.cholesky().map_or(parameters, |factor| factor.solve(&target));
    }
    parameters
}

/// Corrects the affine part. The matches are in pixels of the size `pixel`.
pub fn correct_affine(map: &mut Map, matches: &[Match], pixel: f64) {
    if matches.is_empty() {
        return;
    }
    let middle = matches.iter().map(|found| found.centre).sum::<Vector>() / matches.len() as f64;
    let reach = matches.iter().map(|found| (found.centre - middle).norm()).fold(1.0, f64::max);
    let scaled = |centre: Vector| (centre - middle) / reach;
    let fit = regress(matches, |centre| {
        let p = scaled(centre);
        SMatrix::<f64, 2, 6>::new(1.0, 0.0, p.x, p.y, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, p.x, p.y)
    });
    let linear = Matrix::identity() + Matrix::new(fit[2], fit[3], fit[4], fit[5]) / reach;
    let shift = fit.xy();
    map.offset += map.linear * (pixel * (middle + shift - linear * middle));
    map.linear *= linear;
}

/// Makes the map a rotation after `base`, the one nearest to it around `middle`. If it has local
/// shifts, they take up the difference.
pub fn make_rigid(map: &mut Map, base: Matrix, middle: Vector, control: &Control) -> Result<()> {
    let turn = map.linear * base.try_inverse().unwrap_or_default();
    let linear = rotation(libm::atan2(turn.m21 - turn.m12, turn.trace())) * base;
    let offset = map.offset + (map.linear - linear) * middle;
    let inverse = linear.try_inverse().unwrap_or_default();
    let local = map.local.as_ref().map(|shifts| {
        let [columns, rows, _] = shifts.along[0].size;
        Shifts::from_fn(shifts.spacing, [columns, rows], control, |place| {
            inverse * (Vector::from(map.apply(place.into())) - offset) - place
        })
    });
    *map = Map { linear, offset, local: local.transpose()? };
    Ok(())
}

/// Adds a smooth field of shifts to the map. `block` is the side of the blocks that were matched
/// in an image of `size`.
pub fn correct_locally(
    map: &mut Map,
    matches: &[Match],
    pixel: f64,
    block: usize,
    size: [usize; 2],
    control: &Control,
) -> Result<()> {
    let counts = size.map(|side| side.div_ceil(block));
    let cell = |found: &Match| {
        found.centre.y as usize / block * counts[0] + found.centre.x as usize / block
    };
    let mut shifts = vec![Vector::zeros(); counts[0] * counts[1]];
    // A block with a fair match. Among much worse ones, the map hardly moves.
    let stiffness = Matrix::identity() * 5e-5;
    // Matches may stray far at first, or a large shift could never begin.
    for tolerance in [6.0, 3.0, 2.0, 1.0, 1.0, 1.0] {
        let mut sums = [(); 5].map(|_| Volume::zeros([counts[0], counts[1], 1]));
        for found in matches {
            let weight = weight(found, (found.shift - shifts[cell(found)]) / tolerance);
            let pull = weight * found.shift;
            for (sum, term) in
                sums.iter_mut().zip([weight.m11, weight.m12, weight.m22, pull.x, pull.y])
            {
                sum.values[cell(found)] += term as f32;
            }
        }
        for sum in &mut sums {
            *sum = sum.smoothed([1.3, 1.3, 0.0], control)?;
        }
        for (index, shift) in shifts.iter_mut().enumerate() {
            let [xx, xy, yy, x, y] =
                [0, 1, 2, 3, 4].map(|part| f64::from(sums[part].values[index]));
            let inverse = (Matrix::new(xx, xy, xy, yy) + stiffness).try_inverse();
            *shift = inverse.unwrap_or_default() * Vector::new(x, y);
        }
    }
    let spacing = pixel * block as f64;
    let composed = Shifts::from_fn(spacing, counts, control, |place| {
        let [x, y] = [place.x, place.y].map(|at| (at / spacing) as usize);
        let shift = pixel * shifts[y * counts[0] + x];
        shift + map.shift(place + shift)
    })?;
    map.local = Some(composed);
    Ok(())
}
