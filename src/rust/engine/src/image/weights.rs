//! What a colour classifier or a stain measures in each field of a grid (Andersen 2016, Paper B).

use std::ops::Range;

use rayon::prelude::*;

use super::{Image, Region, Sample};
use crate::error::check_size;
use crate::runtime::Control;
use crate::{Error, Result};

/// Pixels are converted this many at a time, which stay in the fastest cache.
const BLOCK: usize = 512;
type Block = [f32; BLOCK];

/// A coefficient for each channel, and then a constant.
pub type Linear = Vec<f32>;

pub enum Measure {
    /// The number of pixels at which all the functions are positive: a linear classifier's class.
    Area(Vec<Linear>),
    /// The sum of a function of the values, where it is positive.
    Intensity(Linear),
    /// The same for a function of the optical densities.
    Density { function: Linear, white: f32 },
}

/// Fields that tile the plane from `origin`. All lengths are in pixels.
pub struct Grid {
    pub origin: [usize; 2],
    pub field: [usize; 2],
    pub counts: [usize; 2],
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Field {
    pub amount: f64,
    /// The number of its pixels that lie in the region.
    pub pixels: usize,
    /// Whether the region covers any of it, if only a part of a pixel.
    pub covered: bool,
}

/// Black has the density of the darkest grey in 8 bits.
fn optical_density(value: f32, white: f32) -> f32 {
    -libm::log10f((value / white).max(1.0 / 255.0))
}

struct Meter<'a> {
    image: &'a Image<'a>,
    measure: &'a Measure,
    /// The optical density of each whole value, if densities are needed.
    densities: &'a [f32],
    bytes: [u8; 3 * BLOCK],
    channels: Vec<Block>,
    scores: Block,
    least: Block,
}

/// Loops run on to a whole number of vectors. Their indices visibly stay within a block, which
/// lets the compiler use vector instructions.
#[inline(always)]
fn padded(count: usize) -> usize {
    (count.div_ceil(32) * 32).min(BLOCK)
}

impl Meter<'_> {
    #[inline(always)]
    fn load(&mut self, start: usize, count: usize) {
        if let (Sample::Byte, [red, green, blue]) = (self.image.sample(), &mut self.channels[..]) {
            let bytes = &mut self.bytes;
            bytes[..3 * count].copy_from_slice(self.image.bytes(start, count));
            if let Some(densities) = self.densities.first_chunk::<256>() {
                for i in 0..count.min(BLOCK) {
                    red[i] = densities[usize::from(bytes[3 * i])];
                    green[i] = densities[usize::from(bytes[3 * i + 1])];
                    blue[i] = densities[usize::from(bytes[3 * i + 2])];
                }
            } else {
                for i in 0..padded(count) {
                    red[i] = bytes[3 * i].into();
                    green[i] = bytes[3 * i + 1].into();
                    blue[i] = bytes[3 * i + 2].into();
                }
            }
            return;
        }
        for (channel, values) in self.channels.iter_mut().enumerate() {
            self.image.read(start, channel, &mut values[..count]);
            if let Measure::Density { white, .. } = *self.measure {
                for value in &mut values[..count] {
                    let known = self.densities.get(*value as usize).copied();
                    *value = known.unwrap_or_else(|| optical_density(*value, white));
                }
            }
        }
    }

    #[inline(always)]
    fn score(&mut self, function: &[f32], count: usize) {
        if let ([red, green, blue], &[r, g, b, constant]) = (&self.channels[..], function) {
            for i in 0..padded(count) {
                self.scores[i] = constant + r * red[i] + g * green[i] + b * blue[i];
            }
            return;
        }
        self.scores[..padded(count)].fill(function[self.channels.len()]);
        for (values, &coefficient) in self.channels.iter().zip(function) {
            for (score, value) in self.scores[..padded(count)].iter_mut().zip(values) {
                *score += coefficient * value;
            }
        }
    }

    /// The amount in `count` consecutive pixels, a block at most.
    #[inline(always)]
    fn amount(&mut self, start: usize, count: usize) -> f64 {
        self.load(start, count);
        match self.measure {
            Measure::Area(functions) => {
                self.least[..count].fill(1.0);
                self.least[count..padded(count)].fill(0.0);
                for function in functions {
                    self.score(function, count);
                    for i in 0..padded(count) {
                        let (score, least) = (self.scores[i], self.least[i]);
                        self.least[i] = if score < least { score } else { least };
                    }
                }
                let mut area = 0;
                for &least in &self.least[..padded(count)] {
                    area += u32::from(least > 0.0);
                }
                area.into()
            }
            Measure::Intensity(function) | Measure::Density { function, .. } => {
                self.score(function, count);
                self.scores[count..padded(count)].fill(0.0);
                let mut sums = [0.0_f32; 8];
                for scores in self.scores[..padded(count)].chunks_exact(8) {
                    for lane in 0..8 {
                        sums[lane] += if scores[lane] > 0.0 { scores[lane] } else { 0.0 };
                    }
                }
                sums.iter().sum::<f32>().into()
            }
        }
    }

    /// Adds the `runs` of row `y` to the fields that they pass through.
    #[inline(always)]
    fn add_row(&mut self, y: usize, runs: &[Range<usize>], grid: &Grid, fields: &mut [Field]) {
        let (left, width) = (grid.origin[0], grid.field[0]);
        for run in runs {
            let (mut x, end) = (run.start.max(left), run.end.min(left + width * fields.len()));
            while x < end {
                let column = (x - left) / width;
                let count = (end.min(left + (column + 1) * width) - x).min(BLOCK);
                fields[column].amount += self.amount(y * self.image.size()[0] + x, count);
                fields[column].pixels += count;
                fields[column].covered = true;
                x += count;
            }
        }
    }
}

/// The fields row by row. Only pixels inside the region are measured.
pub fn measure_fields(
    image: &Image,
    measure: &Measure,
    region: &Region,
    grid: &Grid,
    control: &Control,
) -> Result<Vec<Field>> {
    let [columns, rows] = grid.counts;
    check_size("The number of fields", columns as f64 * rows as f64, 1e7, "Use larger fields.")?;
    let functions = match measure {
        Measure::Area(functions) => &functions[..],
        Measure::Intensity(function) | Measure::Density { function, .. } => {
            std::slice::from_ref(function)
        }
    };
    let fits = functions.iter().all(|function| function.len() == image.channels() + 1);
    if !fits || grid.field.contains(&0) || grid.counts.contains(&0) {
        return Err(Error::invalid("The classifier or the grid does not fit the image."));
    }
    let densities: Vec<f32> = match *measure {
        Measure::Density { white, .. } if image.sample() != Sample::Float => {
            let values = 0..1_u32 << (8 * image.sample().bytes());
            values.map(|value| optical_density(value as f32, white)).collect()
        }
        _ => Vec::new(),
    };
    let runs = region.runs(image.size(), control)?;
    let mut fields = vec![Field::default(); columns * rows];
    fields.par_chunks_mut(columns).enumerate().try_for_each(|(row, fields)| {
        let (empty, top) = ([0.0; BLOCK], grid.origin[1] + row * grid.field[1]);
        let (channels, densities) = (vec![empty; image.channels()], &densities[..]);
        let bytes = [0; 3 * BLOCK];
        let mut meter =
            Meter { image, measure, densities, bytes, channels, scores: empty, least: empty };
        for (y, runs) in runs.iter().enumerate().skip(top).take(grid.field[1]) {
            control.check()?;
            control.vectors().run(
                #[inline(always)]
                || meter.add_row(y, runs, grid, fields),
            );
        }
        Ok(())
    })?;
    region.crossed_fields(grid.origin, grid.field, grid.counts, |column, row| {
        fields[row * columns + column].covered = true;
    });
    Ok(fields)
}

/// The number of a region's pixels, and the sums of their values and of their products.
pub struct Moments {
    pub count: usize,
    pub sums: Vec<f64>,
    pub products: Vec<f64>,
}

/// What a linear classifier needs to know of an example region.
pub fn colour_moments(image: &Image, region: &Region, control: &Control) -> Result<Moments> {
    let (channels, width) = (image.channels(), image.size()[0]);
    let (sums, products) = (vec![0.0; channels], vec![0.0; channels * channels]);
    let mut moments = Moments { count: 0, sums, products };
    for (y, runs) in region.runs(image.size(), control)?.into_iter().enumerate() {
        control.check()?;
        for run in runs {
            let mut lines = vec![vec![0.0; run.len()]; channels];
            for (channel, line) in lines.iter_mut().enumerate() {
                image.read(y * width + run.start, channel, line);
                moments.sums[channel] += line.iter().copied().map(f64::from).sum::<f64>();
            }
            for (index, product) in moments.products.iter_mut().enumerate() {
                let pairs = lines[index % channels].iter().zip(&lines[index / channels]);
                *product += pairs.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>();
            }
            moments.count += run.len();
        }
    }
    Ok(moments)
}
