//! The size and the sign of the cells in an image, from its blobs in scale space (Lindeberg 1998).

use std::f64::consts::{SQRT_2, TAU};

use super::maxima::{neighbourhood, summits};
use crate::image::volume::{gaussian, peak_offset};
use crate::image::Volume;
use crate::runtime::Control;
use crate::Result;

/// What is fainter than this share of the strong objects has no say in what is typical. Noise that
/// neighbouring pixels share, as after enlarging, would otherwise pass for a multitude of cells.
pub(super) const FAINT: f64 = 0.125;
/// The ratio of neighbouring scales, three to an octave.
const STEP: f64 = 1.259_921_049_894_873;
/// The first scale of each octave, in its own pixels.
const FIRST: f64 = 0.9;
/// A blob must exceed this many standard deviations of the noise at its scale.
const SIGNIFICANT: f32 = 5.0;

#[derive(Debug, Clone, Copy)]
pub struct Blob {
    place: [f64; 2],
    radius: f64,
    /// Negative for a dark blob.
    contrast: f32,
    roundness: f64,
}

/// The standard deviation of white noise, from the mixed difference of squares of four pixels.
/// The largest differences are edges, and are left out.
pub fn pixel_noise(plane: &Volume) -> f32 {
    let ([width, height, _], v) = (plane.size, &plane.values);
    let rows = (0..height - 1).step_by(1 + v.len() / 400_000);
    let corners = rows.flat_map(|y| y * width..(y + 1) * width - 1);
    let mixed = |i: usize| 0.5 * (v[i] - v[i + 1] - v[i + width] + v[i + width + 1]).abs();
    let mut sizes: Vec<f32> = corners.map(mixed).collect();
    let kept = sizes.len() * 4 / 5;
    if kept == 0 {
        return 0.0;
    }
    sizes.select_nth_unstable_by(kept, f32::total_cmp);
    // The mean of the smallest four fifths of the absolute values of a standard normal.
    const TRIMMED_MEAN: f64 = 0.5586;
    (sizes[..kept].iter().copied().map(f64::from).sum::<f64>() / kept as f64 / TRIMMED_MEAN) as f32
}

/// How evenly the values fall away in all directions at about `radius` from `place`: 1 for a disc,
/// and less for the gap between discs or for a stretch of an edge.
fn roundness(plane: &Volume, place: [f64; 2], radius: f64) -> f64 {
    const RAYS: usize = 16;
    let on_ring = |radius: f64| {
        let (mut count, mut outward, mut squares) = (0.0, 0.0, 0.0);
        for ray in 0..RAYS {
            let (sin, cos) = libm::sincos(TAU * ray as f64 / RAYS as f64);
            let at = |along: f64, across: f64| {
                let (x, y) = (along * cos - across * sin, along * sin + across * cos);
                f64::from(plane.at([place[0] + x, place[1] + y]))
            };
            let along = at(radius + 0.5, 0.0) - at(radius - 0.5, 0.0);
            let square = along.powi(2) + (at(radius, 0.5) - at(radius, -0.5)).powi(2);
            if square.is_finite() {
                (count, outward, squares) = (count + 1.0, outward + along, squares + square);
            }
        }
        outward * outward / (count * squares)
    };
    // Crowded cells seem smaller than they are.
    on_ring(radius).max(on_ring(1.25 * radius)).max(0.0)
}

/// The extremes of differences of Gaussians over position and scale.
fn scale_space_blobs(plane: &Volume, control: &Control) -> Result<Vec<Blob>> {
    let flat = |sigma: f64| [sigma, sigma, 0.0];
    // Rounding in single precision is noise too.
    let largest = plane.values.iter().fold(0.0_f32, |most, value| most.max(value.abs()));
    let noise = pixel_noise(plane).max(1e-4 * largest);
    let mut smooth = plane.smoothed(flat(FIRST), control)?;
    let (mut blobs, mut pixel) = (Vec::new(), 1.0);
    // Shapes are judged in the octave before, where they are still sharp.
    let (mut sharp, mut sharp_pixel) = (smooth.clone(), 1.0);
    while smooth.size[0].min(smooth.size[1]) >= 12 {
        let (mut bands, mut halved) = (Vec::new(), None);
        let own = (pixel > 1.0).then(|| smooth.clone());
        for level in 0..5 {
            let sigma = FIRST * STEP.powi(level);
            let next = smooth.smoothed(flat(sigma * (STEP * STEP - 1.0).sqrt()), control)?;
            if level == 3 {
                halved = Some(smooth.halved(control)?);
            }
            bands.push(std::mem::replace(&mut smooth, next).minus(&smooth, 1.0));
        }
        for sign in [1.0, -1.0] {
            for level in 1..4 {
                let sigma = FIRST * STEP.powi(level as i32);
                let least = SIGNIFICANT * noise * band_gain(flat(sigma), STEP) / pixel as f32;
                let [below, band, above] = [level - 1, level, level + 1].map(|at| &bands[at]);
                for index in summits(band, least, control)? {
                    let height = band.values[index];
                    let lower = |i: usize| below.values[i].max(above.values[i]) < height;
                    if neighbourhood(band, index).all(lower) {
                        let between = peak_offset(below.values[index], height, above.values[index]);
                        let [x, y, _] = band.position(index);
                        let place = [x, y].map(|at| (at as f64 + 0.5) * pixel);
                        // A disc responds most at its radius over the root of two.
                        let radius = SQRT_2 * pixel * sigma * STEP.powf(0.5 + between);
                        let roundness = roundness(
                            &sharp,
                            place.map(|at| at / sharp_pixel),
                            radius / sharp_pixel,
                        );
                        blobs.push(Blob { place, radius, contrast: sign * height, roundness });
                    }
                }
            }
            bands.iter_mut().flat_map(|band| &mut band.values).for_each(|value| *value = -*value);
        }
        if let Some(own) = own {
            (sharp, sharp_pixel) = (own, pixel);
        }
        smooth = halved.unwrap_or(smooth);
        pixel *= 2.0;
    }
    Ok(blobs)
}

/// The blobs of a flat image that overlap no stronger one of their sign. That leaves out specks
/// inside cells, and clusters of cells. `sign` restricts them to bright or dark.
pub fn distinct_blobs(plane: &Volume, sign: Option<f32>, control: &Control) -> Result<Vec<Blob>> {
    let mut blobs = scale_space_blobs(plane, control)?;
    blobs.retain(|blob| sign.is_none_or(|sign| sign * blob.contrast > 0.0));
    blobs.sort_by(|a, b| b.contrast.abs().total_cmp(&a.contrast.abs()));
    let [width, height, _] = plane.size;
    let (mut taken, mut distinct) = ([(); 2].map(|_| vec![false; width * height]), Vec::new());
    for blob in blobs {
        control.check()?;
        let disc = |radius: f64| {
            let [x, y] = blob.place;
            let span =
                |at: f64, half: f64, end| (at - half) as usize..((at + half) as usize + 1).min(end);
            span(y, radius, height).flat_map(move |row| {
                let half = (radius.powi(2) - (row as f64 + 0.5 - y).powi(2)).max(0.0).sqrt();
                span(x, half, width).map(move |column| row * width + column)
            })
        };
        let taken = &mut taken[usize::from(blob.contrast > 0.0)];
        if !disc(0.7 * blob.radius).any(|index| taken[index]) {
            disc(blob.radius).for_each(|index| taken[index] = true);
            distinct.push(blob);
        }
    }
    Ok(distinct)
}

/// A blob's say in what is typical. Its area would let one shadow outvote many cells, and an
/// equal say would let the specks of the background do so.
fn say(blob: &Blob) -> f64 {
    f64::from(blob.contrast).powi(2) * blob.radius * blob.roundness.powi(2)
}

/// 1 if the bright blobs outweigh the dark ones, otherwise -1. The gaps between crowded cells are
/// as many and as strong as the cells, so it is mostly shape that decides.
pub fn leading_sign(blobs: &[Blob]) -> f32 {
    let vote = |blob: &Blob| (say(blob) * blob.roundness.powi(4)).copysign(blob.contrast.into());
    let balance: f64 = blobs.iter().map(vote).sum();
    if balance < 0.0 {
        -1.0
    } else {
        1.0
    }
}

/// The diameter of the typical blob of that sign, in pixels.
pub fn typical_diameter(blobs: &[Blob], sign: f32) -> Option<f64> {
    let own = blobs.iter().filter(|blob| sign * blob.contrast > 0.0);
    let contrast = |blob: &Blob| f64::from(blob.contrast.abs());
    let strong = weighted_median(own.clone().map(|blob| (contrast(blob), say(blob))))?;
    let own = own.filter(|blob| contrast(blob) > FAINT * strong);
    // A few very bright objects, such as dividing cells, have no more say than typical ones.
    let usual = weighted_median(own.clone().map(|blob| (contrast(blob), say(blob).sqrt())))?;
    weighted_median(own.map(|blob| (2.0 * blob.radius, say(blob).min(usual * usual * blob.radius))))
}

/// A plane itself, or parts from all over one that is too large to survey whole.
pub fn surveyed_parts(plane: Volume, control: &Control) -> Result<Vec<Volume>> {
    const SIDE: usize = 1024;
    const ACROSS: usize = 4;
    if plane.values.len() <= (ACROSS * SIDE).pow(2) {
        return Ok(vec![plane]);
    }
    let size = [0, 1].map(|axis| plane.size[axis].min(SIDE));
    let counts = [0, 1].map(|axis| (plane.size[axis] / SIDE).clamp(1, ACROSS));
    let part = |index: usize| {
        let at = [index % counts[0], index / counts[0]];
        let [left, top] =
            [0, 1].map(|a| (2 * at[a] + 1) * plane.size[a] / (2 * counts[a]) - size[a] / 2);
        Volume::from_fn(size, control, |x, y| plane.values[(top + y) * plane.size[0] + left + x])
    };
    (0..counts[0] * counts[1]).map(part).collect()
}

/// Of pairs of a value and its weight.
pub(super) fn weighted_median(pairs: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let mut pairs: Vec<_> = pairs.collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = 0.5 * pairs.iter().map(|pair| pair.1).sum::<f64>();
    pairs.into_iter().find_map(|(value, weight)| {
        left -= weight;
        (left <= 0.0).then_some(value)
    })
}

/// The factor by which the difference of the Gaussians `sigma` and `ratio * sigma` scales the
/// standard deviation of white noise.
pub(super) fn band_gain(sigma: [f64; 3], ratio: f64) -> f32 {
    let product = |narrow: f64, wide: f64| -> f32 {
        let along = |sigma: f64| {
            let (a, b) = (gaussian(narrow * sigma), gaussian(wide * sigma));
            a.iter().zip(&b[(b.len() - a.len()) / 2..]).map(|(a, b)| a * b).sum::<f32>()
        };
        sigma.into_iter().map(along).product()
    };
    (product(1.0, 1.0) - 2.0 * product(1.0, ratio) + product(ratio, ratio)).max(0.0).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_of_a_large_plane_lie_within_it_and_apart() {
        let control = Control::default();
        for size in [[4097, 4096], [17_000, 1001]] {
            let plane = Volume::from_fn(size, &control, |x, _| x as f32).unwrap();
            let parts = surveyed_parts(plane, &control).unwrap();
            for pair in parts[..4].windows(2) {
                assert!(pair[0].values.last() < pair[1].values.first());
            }
            assert!(parts[3].values[0] > 0.7 * size[0] as f32);
        }
    }
}
