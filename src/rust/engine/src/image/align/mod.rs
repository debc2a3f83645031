//! Registration of neighbouring sections: a search over all rotations, then block matching from
//! coarse to fine (Ourselin et al. 2001), first for one affine map and then for local shifts.

mod edges;
mod fit;
mod level;
mod map;
mod search;

use edges::Edges;
use level::Level;
pub use map::{Map, Shifts};
use map::{Matrix, Vector};

use super::{Image, Volume};
use crate::runtime::Control;
use crate::{Error, Result};

/// An alignment of lower quality has failed.
pub const LEAST_QUALITY: f64 = 0.35;
/// The longest sides of the finest copy, of the copy on which quality is judged, and of those
/// that are searched, one after the other until an alignment is good.
const FINEST: usize = 2048;
const JUDGED: usize = 320;
const SEARCHED: [usize; 2] = [80, 160];
const GUESSES: usize = 5;
/// The qualities at which no finer copy is searched, and no further guess is tried.
const GOOD: f64 = 0.45;
const CERTAIN: f64 = 0.75;
use level::WIDE_REACH;

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub rigid: bool,
    pub local: bool,
    pub mirrored: bool,
    /// The pixels of the look-up section in one of the reference.
    pub scale: f64,
}

#[derive(Debug, Clone)]
pub struct Alignment {
    pub map: Map,
    /// The share of the detail that, searched for block by block, lies where the map or the
    /// blocks around it put it.
    pub quality: f64,
}

fn mean_of_channels(image: &Image, bin: usize, control: &Control) -> Result<Volume> {
    image.slice(0).grey(
        &vec![1.0 / image.channels() as f32; image.channels()],
        [bin, bin, 1],
        control,
    )
}

/// From the finest to the coarsest, each half the size of the one before.
fn pyramid(reference: &Image, lookup: &Image, scale: f64, control: &Control) -> Result<Vec<Level>> {
    let longest = |image: &Image| image.size()[0].max(image.size()[1]) as f64;
    let shortest = |image: &Image| image.size()[0].min(image.size()[1]) as f64;
    let ratio = longest(lookup) / scale / longest(reference);
    if shortest(reference).min(shortest(lookup)) < 32.0 || !(0.25..=4.0).contains(&ratio) {
        return Err(Error::invalid(
            "The sections are too small, or too different in size, to be aligned.\n\
             Each needs 32 pixels a side, and may be up to four times as long as the other.",
        ));
    }
    let mut pixel = (longest(reference) / FINEST as f64).max(1.0 / scale - 0.5).ceil();
    let mut lookup_pixel = (pixel * scale).round().max(1.0);
    let mut grey = mean_of_channels(reference, pixel as usize, control)?;
    let mut other = mean_of_channels(lookup, lookup_pixel as usize, control)?;
    let mut levels = Vec::new();
    loop {
        let smaller = (grey.halved(control)?, other.halved(control)?);
        let level = Level { edges: Edges::of(&grey, control)?, pixel, lookup: other, lookup_pixel };
        let last = level.longest() <= SEARCHED[0];
        levels.push(level);
        if last {
            return Ok(levels);
        }
        (grey, other) = smaller;
        (pixel, lookup_pixel) = (2.0 * pixel, 2.0 * lookup_pixel);
    }
}

pub fn align(
    reference: &Image,
    lookup: &Image,
    settings: Settings,
    control: &Control,
) -> Result<Alignment> {
    let levels = pyramid(reference, lookup, settings.scale, control)?;
    let within = |side: usize| levels.iter().position(|level| level.longest() <= side).unwrap_or(0);
    let judged = within(JUDGED);
    let base =
        settings.scale * Matrix::new(if settings.mirrored { -1.0 } else { 1.0 }, 0.0, 0.0, 1.0);
    let start = Map { linear: base, offset: Vector::zeros(), local: None };
    let mut best = Alignment { map: start, quality: -1.0 };
    for searched in SEARCHED.map(within) {
        for mut map in search::first_guesses(&levels[searched], base, GUESSES, control)? {
            for level in levels[judged..=searched].iter().rev() {
                level.refine(&mut map, 4, control)?;
            }
            // Sections are not stretched by half, but a map that follows noise may be.
            let stretch = (map.linear.transpose() * map.linear / settings.scale.powi(2)
                - Matrix::identity())
            .amax();
            let quality = levels[judged].quality(&map, true, control)?;
            if quality > best.quality && stretch < 1.0 {
                best = Alignment { map, quality };
            }
            if best.quality >= CERTAIN {
                break;
            }
        }
        if best.quality >= GOOD {
            break;
        }
    }
    let (mut map, mut quality, mut stretched) = (best.map, best.quality.max(0.0), None);
    // One affine map may fit only a part of a stretched section. Shifts from a coarser copy reach
    // the rest, and cannot fit the finer detail by chance.
    if let Some(coarse) = levels.get(judged + 1).filter(|_| quality < CERTAIN) {
        let mut bent = map.clone();
        coarse.bend(&mut bent, &[WIDE_REACH; 5], control)?;
        let gained = levels[judged].quality(&bent, false, control)?;
        if gained > quality + 0.05 && gained >= LEAST_QUALITY {
            quality = gained;
            stretched = Some(coarse);
        }
    }
    let finer = if quality >= LEAST_QUALITY { &levels[..=judged] } else { &[] };
    for level in finer.iter().rev() {
        level.refine(&mut map, 2, control)?;
    }
    if settings.local {
        if let Some(coarse) = stretched {
            coarse.bend(&mut map, &[WIDE_REACH; 5], control)?;
        }
        for (step, level) in finer.iter().rev().enumerate() {
            level.bend(&mut map, &[if step == 0 { WIDE_REACH } else { 3 }, 3], control)?;
        }
    }
    // The search is affine throughout, because a rigid one loses tissue that has shrunk.
    if settings.rigid {
        let middle = levels[judged].middle(&map, control)?;
        fit::make_rigid(&mut map, base, middle, control)?;
        if !settings.local {
            quality = quality.min(levels[judged].quality(&map, false, control)?);
        }
    }
    Ok(Alignment { map, quality })
}

/// The shift of one field that fits it best to the look-up section, and the correlation there.
/// The shift is zero where the field holds too little to tell.
pub fn refine_field(
    reference: &Image,
    lookup: &Image,
    map: &Map,
    corner: [f64; 2],
    sides: [f64; 2],
    control: &Control,
) -> Result<([f64; 2], f64)> {
    const REACH: usize = 6;
    const SIDE: f64 = 192.0;
    let pixel = (sides[0].max(sides[1]) / SIDE).max(1.0);
    let size = sides.map(|side| (side / pixel).ceil() as usize + 2 * REACH);
    let place = |at: [f64; 2]| [0, 1].map(|axis| corner[axis] + (at[axis] - REACH as f64) * pixel);
    let edges = |image: &Image, map: &(dyn Fn([f64; 2]) -> [f64; 2] + Sync)| {
        let mut sum = Volume::zeros([size[0], size[1], 1]);
        for channel in 0..image.channels() {
            let view = image.view(channel, size, (pixel.round() as usize).min(3), map, control)?;
            sum.values.iter_mut().zip(view.values).for_each(|(sum, value)| *sum += value);
        }
        Edges::of(&sum, control)
    };
    let (own, other) = (edges(reference, &place)?, edges(lookup, &|at| map.apply(place(at)))?);
    let Some(found) = own.find(&other, &size.map(|side| REACH..side - REACH), REACH) else {
        return Ok(([0.0; 2], 0.0));
    };
    // Unrelated fields correlate with a standard deviation of about 1.5 over their side.
    let clear = found.correlation > (9.0 / ((size[0] * size[1]) as f64).sqrt()).max(0.1);
    let pinned = found.sharpness.determinant() > 0.1 * found.sharpness.trace().powi(2);
    Ok((if clear && pinned { (pixel * found.shift).into() } else { [0.0; 2] }, found.correlation))
}
