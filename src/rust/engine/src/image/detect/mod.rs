//! Cells as prominent maxima (Meinhardt et al. 2012), after smoothing at their own scale and
//! taking away the background.

mod maxima;
mod survey;

pub use maxima::{prominent_maxima, Peak};

use self::survey::{band_gain, weighted_median, FAINT};
use super::{Image, Volume};
use crate::runtime::Control;
use crate::Result;

/// The Gaussian that smooths, in diameters of a cell.
const SMOOTHING: f64 = 0.22;
/// How much wider the Gaussian is that gives the background.
const BACKGROUND: f64 = 1.6;
/// The defaults, each as a share of the typical cell's height and in deviations of the noise.
const THRESHOLD: [f32; 2] = [0.2, 4.5];
const PROMINENCE: [f32; 2] = [0.03, 1.5];
/// So many slices of a stack are surveyed.
const SURVEYED: usize = 7;

/// What is `None` is chosen from the image.
#[derive(Debug, Clone)]
pub struct Settings {
    /// The share of each channel in the grey value.
    pub mix: Vec<f32>,
    /// The sides of a pixel, in the unit of `diameter`.
    pub spacing: [f64; 3],
    /// 1 for bright cells, -1 for dark ones.
    pub sign: Option<f32>,
    /// Zero leaves the image as it is.
    pub diameter: Option<f64>,
    pub prominence: Option<f32>,
    pub threshold: Option<f32>,
}

#[derive(Debug, Clone)]
pub struct Detection {
    /// In pixels, the highest first.
    pub peaks: Vec<Peak>,
    pub sign: f32,
    /// `None` if nothing stands out of the noise.
    pub diameter: Option<f64>,
    pub prominence: f32,
    pub threshold: f32,
}

fn surveyed_slices(depth: usize) -> impl Iterator<Item = usize> {
    let count = depth.min(SURVEYED);
    (0..count).map(move |index| (2 * index + 1) * depth / (2 * count))
}

/// The sign and the diameter of the cells, as given or as found.
fn sign_and_size(
    image: &Image,
    settings: &Settings,
    control: &Control,
) -> Result<(f32, Option<f64>)> {
    if let (Some(sign), Some(diameter)) = (settings.sign, settings.diameter) {
        return Ok((sign, Some(diameter)));
    }
    let mut blobs = Vec::new();
    for z in surveyed_slices(image.size()[2]) {
        let plane = image.slice(z).grey(&settings.mix, [1; 3], control)?;
        for part in survey::surveyed_parts(plane, control)? {
            blobs.extend(survey::distinct_blobs(&part, settings.sign, control)?);
        }
    }
    let sign = settings.sign.unwrap_or_else(|| survey::leading_sign(&blobs));
    let pixel = (settings.spacing[0] * settings.spacing[1]).sqrt();
    let found = || survey::typical_diameter(&blobs, sign).map(|diameter| diameter * pixel);
    Ok((sign, settings.diameter.or_else(found)))
}

fn volume_noise(volume: &Volume) -> f32 {
    let [width, height, depth] = volume.size;
    let of_slice = |z: usize| {
        let values = volume.values[z * width * height..][..width * height].to_vec();
        (survey::pixel_noise(&Volume::in_pixels([width, height, 1], values)).into(), 1.0)
    };
    let largest = volume.values.iter().fold(0.0_f32, |most, value| most.max(value.abs()));
    let noise = weighted_median(surveyed_slices(depth).map(of_slice)).unwrap_or_default();
    (noise as f32).max(1e-4 * largest)
}

pub fn detect(image: &Image, settings: &Settings, control: &Control) -> Result<Detection> {
    let (sign, diameter) = sign_and_size(image, settings, control)?;
    let mut found =
        Detection { peaks: Vec::new(), sign, diameter, prominence: 0.0, threshold: 0.0 };
    let Some(diameter) = diameter else { return Ok(found) };
    let size = image.size();
    let sigma: [f64; 3] = std::array::from_fn(|axis| {
        (SMOOTHING * diameter / settings.spacing[axis]).min((size[axis] - 1) as f64)
    });
    // Large cells lose nothing by binning, and the kernels stay short.
    let bin = sigma.map(|sigma| ((sigma / 2.5) as usize).max(1));
    let sigma: [f64; 3] = std::array::from_fn(|axis| sigma[axis] / bin[axis] as f64);
    let mix: Vec<f32> = settings.mix.iter().map(|share| sign * share).collect();
    let grey = image.grey(&mix, bin, control)?;
    let noise = volume_noise(&grey);
    if diameter == 0.0 {
        // A threshold is a grey value here, so dark cells lie below it.
        let least = settings.threshold.map_or(f32::NEG_INFINITY, |threshold| sign * threshold);
        (found.prominence, found.threshold) =
            (settings.prominence.unwrap_or(8.0 * noise), sign * least);
        found.peaks = prominent_maxima(&grey, found.prominence, least, control)?;
        return Ok(found);
    }
    // Binning shows the noise that neighbouring pixels share.
    let binned = if sigma[0].min(sigma[1]) >= 2.0 {
        volume_noise(&image.grey(&mix, [2 * bin[0], 2 * bin[1], bin[2]], control)?)
    } else {
        0.0
    };
    let background = grey.smoothed(sigma.map(|sigma| BACKGROUND * sigma), control)?;
    let response = grey.smoothed(sigma, control)?.minus(&background, 1.0);
    drop(grey);

    let noise = noise.max(2.0 * binned) * band_gain(sigma, BACKGROUND);
    let clear = prominent_maxima(&response, PROMINENCE[1] * noise, THRESHOLD[1] * noise, control)?;
    let heights = clear.iter().map(|peak| f64::from(peak.height));
    let strong = weighted_median(heights.clone().map(|height| (height, height * height)));
    let heights = heights.filter(|&height| height > FAINT * strong.unwrap_or_default());
    let typical =
        weighted_median(heights.map(|height| (height, height))).unwrap_or_default() as f32;
    let default = |[share, deviations]: [f32; 2]| (share * typical).max(deviations * noise);
    found.prominence = settings.prominence.unwrap_or(default(PROMINENCE));
    found.threshold = settings.threshold.unwrap_or(default(THRESHOLD));
    found.peaks = prominent_maxima(&response, found.prominence, found.threshold, control)?;
    if settings.threshold.is_none() {
        let least =
            |peak: &Peak| THRESHOLD[1] * noise * edge_gain(peak.place, response.size, sigma);
        found.peaks.retain(|peak| peak.height > least(peak));
    }
    found.peaks.retain(|peak| !lies_on_step(peak.place, &response, &background, sigma));
    for peak in &mut found.peaks {
        let in_pixels =
            |axis: usize| (peak.place[axis] * bin[axis] as f64).min(size[axis] as f64 - 0.5);
        peak.place = std::array::from_fn(in_pixels);
    }
    Ok(found)
}

/// Near an edge the mirrored pixels count twice, which raises the noise by this factor.
fn edge_gain(place: [f64; 3], size: [usize; 3], sigma: [f64; 3]) -> f32 {
    let variance = |axis: usize| {
        let distance = place[axis].min(size[axis] as f64 - place[axis]);
        1.0 + libm::exp(-(distance / sigma[axis]).powi(2))
    };
    (0..3).map(variance).product::<f64>().sqrt() as f32
}

/// The bright side of a step, such as the border of the tissue, gives a ridge with many maxima.
/// There the background is steep, and the response hardly falls away at right angles to its slope.
/// It does at the rim of a large cell, which curves.
fn lies_on_step(place: [f64; 3], response: &Volume, background: &Volume, sigma: [f64; 3]) -> bool {
    let at = |volume: &Volume, x: f64, y: f64| {
        let moved = [place[0] + x * sigma[0], place[1] + y * sigma[1]];
        f64::from(volume.in_slice(place[2] as usize, moved))
    };
    let slope = |x: f64, y: f64| 0.5 * (at(background, x, y) - at(background, -x, -y));
    let (x, y, top) = (slope(1.0, 0.0), slope(0.0, 1.0), at(response, 0.0, 0.0));
    let steepness = libm::hypot(x, y);
    let along = |sigmas: f64| at(response, -sigmas * y / steepness, sigmas * x / steepness);
    steepness > top && 0.5 * (along(3.0) + along(-3.0)) > 0.5 * top
}
