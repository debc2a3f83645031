//! An image as it is stored: bytes that are borrowed, never copied whole.

use rayon::prelude::*;

use super::volume::{interpolate, Volume};
use crate::runtime::Control;
use crate::{Error, Result};

/// How one value is stored, least significant byte first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sample {
    Byte,
    Word,
    Float,
}

impl Sample {
    pub fn bytes(self) -> usize {
        match self {
            Self::Byte => 1,
            Self::Word => 2,
            Self::Float => 4,
        }
    }
}

/// Channels vary fastest, then x, y and z.
#[derive(Debug, Clone, Copy)]
pub struct Image<'a> {
    size: [usize; 3],
    channels: usize,
    sample: Sample,
    bytes: &'a [u8],
}

impl<'a> Image<'a> {
    pub fn new(size: [usize; 3], channels: usize, sample: Sample, bytes: &'a [u8]) -> Result<Self> {
        let factors = [size[0], size[1], size[2], channels];
        let length = factors.iter().try_fold(sample.bytes(), |all, &n| all.checked_mul(n));
        if bytes.is_empty() || length != Some(bytes.len()) {
            return Err(Error::invalid("The image is damaged: its pixels do not match its size."));
        }
        Ok(Self { size, channels, sample, bytes })
    }

    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    pub fn sample(&self) -> Sample {
        self.sample
    }

    pub fn slice(&self, z: usize) -> Self {
        let length = self.bytes.len() / self.size[2];
        let bytes = &self.bytes[z * length..][..length];
        Self { size: [self.size[0], self.size[1], 1], bytes, ..*self }
    }

    /// The bytes of `count` pixels, from the pixel with the index `start`.
    #[inline(always)]
    pub fn bytes(&self, start: usize, count: usize) -> &'a [u8] {
        let step = self.channels * self.sample.bytes();
        &self.bytes[start * step..][..count * step]
    }

    /// Fills `values` with one channel of consecutive pixels.
    #[inline(always)]
    pub fn read(&self, start: usize, channel: usize, values: &mut [f32]) {
        let bytes = self.bytes(start, values.len());
        for (pixel, value) in values.iter_mut().enumerate() {
            *value = self.decode(bytes, pixel * self.channels + channel);
        }
    }

    #[inline(always)]
    fn decode(&self, bytes: &[u8], index: usize) -> f32 {
        match self.sample {
            Sample::Byte => f32::from(bytes[index]),
            Sample::Word => f32::from(u16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]])),
            Sample::Float => f32::from_le_bytes(std::array::from_fn(|i| bytes[4 * index + i])),
        }
    }

    /// One channel of the first slice, interpolated; NaN outside the image.
    pub fn at(&self, place: [f64; 2], channel: usize) -> f32 {
        interpolate(self.size, place, |pixel| {
            self.decode(self.bytes, pixel * self.channels + channel)
        })
    }

    /// The sum of the channels, each times its entry of `mix`, averaged over bins of pixels.
    pub fn grey(&self, mix: &[f32], bin: [usize; 3], control: &Control) -> Result<Volume> {
        let [width, height, depth] = self.size;
        let mut grey = Volume::zeros(std::array::from_fn(|a| self.size[a].div_ceil(bin[a])));
        let [columns, rows, _] = grey.size;
        grey.values.par_chunks_mut(columns).enumerate().try_for_each(|(row, means)| {
            let within = |index: usize, axis: usize, end: usize| {
                index * bin[axis]..end.min((index + 1) * bin[axis])
            };
            let (ys, zs) = (within(row % rows, 1, height), within(row / rows, 2, depth));
            let (mut line, mut sums) = (vec![0.0; width], vec![0.0; width]);
            for start in zs.clone().flat_map(|z| ys.clone().map(move |y| (z * height + y) * width))
            {
                control.check()?;
                for (channel, &share) in mix.iter().enumerate().take(self.channels) {
                    if share != 0.0 {
                        self.read(start, channel, &mut line);
                        sums.iter_mut().zip(&line).for_each(|(sum, value)| *sum += share * value);
                    }
                }
            }
            for (mean, part) in means.iter_mut().zip(sums.chunks(bin[0])) {
                *mean = part.iter().sum::<f32>() / (part.len() * ys.len() * zs.len()) as f32;
            }
            Ok(())
        })?;
        Ok(grey)
    }

    /// One channel seen through `map`, which takes a position in the result to one in the image.
    /// Each pixel is the mean of `fineness` by `fineness` positions.
    pub fn view(
        &self,
        channel: usize,
        size: [usize; 2],
        fineness: usize,
        map: impl Fn([f64; 2]) -> [f64; 2] + Sync,
        control: &Control,
    ) -> Result<Volume> {
        let offset = |index: usize| (index as f64 + 0.5) / fineness as f64;
        Volume::from_fn(size, control, |x, y| {
            let places = (0..fineness * fineness)
                .map(|i| [x as f64 + offset(i % fineness), y as f64 + offset(i / fineness)]);
            places.map(|place| self.at(map(place), channel)).sum::<f32>() / fineness.pow(2) as f32
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_at_the_edge_average_what_they_hold() {
        let bytes: Vec<u8> = (0..6).collect();
        let image = Image::new([3, 2, 1], 1, Sample::Byte, &bytes).unwrap();
        assert_eq!(image.grey(&[1.0], [2, 2, 1], &Control::default()).unwrap().values, [2.0, 3.5]);
    }

    #[test]
    fn interpolation_is_exact_for_a_ramp() {
        let bytes: Vec<u8> = (0..12_u16).flat_map(|v| (300 * v).to_le_bytes()).collect();
        let image = Image::new([4, 3, 1], 1, Sample::Word, &bytes).unwrap();
        assert_eq!(image.at([1.75, 2.0], 0), 300.0 * (1.25 + 4.0 * 1.5));
        assert!(image.at([4.01, 1.0], 0).is_nan());
    }
}
