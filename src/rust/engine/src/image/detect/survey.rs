//! The size and the sign of the cells in an image, from its blobs in scale space (Lindeberg 1998).

use std::f64::consts::SQRT_2;

use super::maxima::{neighbourhood, summits};
use super::{band_gain, weighted_median, FAINT};
use crate::image::volume::peak_offset;
use crate::image::Volume;
use crate::runtime::Control;
use crate::Result;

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

/// The extremes of differences of Gaussians over position and scale.
fn scale_space_blobs(plane: &Volume, control: &Control) -> Result<Vec<Blob>> {
    let flat = |sigma: f64| [sigma, sigma, 0.0];
    // Rounding in single precision is noise too.
    let largest = plane.values.iter().fold(0.0_f32, |most, value| most.max(value.abs()));
    let noise = pixel_noise(plane).max(1e-4 * largest);
    let mut smooth = plane.smoothed(flat(FIRST), control)?;
    let (mut blobs, mut pixel) = (Vec::new(), 1.0);
    while smooth.size[0].min(smooth.size[1]) >= 12 {
        let (mut bands, mut halved) = (Vec::new(), None);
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
                        blobs.push(Blob {
                            place: [x, y].map(|at| (at as f64 + 0.5) * pixel),
                            // A disc responds most at its radius over the root of two.
                            radius: SQRT_2 * pixel * sigma * STEP.powf(0.5 + between),
                            contrast: sign * height,
                        });
                    }
                }
            }
            bands.iter_mut().flat_map(|band| &mut band.values).for_each(|value| *value = -*value);
        }
        smooth = halved.unwrap_or(smooth);
        pixel *= 2.0;
    }
    Ok(blobs)
}

/// The blobs of a flat image that overlap no stronger one. That leaves out specks inside cells,
/// and clusters of cells and the gaps between them. `sign` restricts them to bright or dark.
pub fn distinct_blobs(plane: &Volume, sign: Option<f32>, control: &Control) -> Result<Vec<Blob>> {
    let mut blobs = scale_space_blobs(plane, control)?;
    blobs.retain(|blob| sign.is_none_or(|sign| sign * blob.contrast > 0.0));
    blobs.sort_by(|a, b| b.contrast.abs().total_cmp(&a.contrast.abs()));
    let [width, height, _] = plane.size;
    let (mut taken, mut distinct) = (vec![false; width * height], Vec::new());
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
    f64::from(blob.contrast).powi(2) * blob.radius
}

/// 1 if the bright blobs outweigh the dark ones, otherwise -1.
pub fn leading_sign(blobs: &[Blob]) -> f32 {
    let balance: f64 = blobs.iter().map(|blob| say(blob).copysign(blob.contrast.into())).sum();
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
