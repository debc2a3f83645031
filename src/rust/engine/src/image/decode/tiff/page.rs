//! How the pixels of a page are stored.

use tiff::decoder::DecodingSampleType as Stored;
use tiff::tags::Tag;
use tiff::ColorType;

use super::file::Tiff;
use crate::image::Sample;

pub const JPEG: u16 = 7;
/// None, CCITT group 4, LZW, JPEG, both codes of deflate, and PackBits.
const COMPRESSIONS: [u16; 7] = [1, 4, 5, JPEG, 8, 32946, 32773];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Page {
    pub size: [usize; 2],
    stored: Stored,
    /// Of one value.
    pub bits: usize,
    /// The values of a pixel, with its opacity.
    pub samples: usize,
    pub opacity: bool,
    pub colour: bool,
    /// Whether the colours are stored as luma and chroma.
    pub luma: bool,
    pub indexed: bool,
    pub inverted: bool,
    pub planar: bool,
    pub compression: u16,
}

impl Page {
    /// `None` for odd depths, and for rare colours and compressions.
    pub fn of(tiff: &mut Tiff) -> Option<Self> {
        let kind = tiff.decoder.colortype().ok()?;
        let layout = tiff.decoder.image_buffer_layout().ok()?;
        let (width, height) = tiff.decoder.dimensions().ok()?;
        let (bits, samples, colour) = match kind {
            ColorType::Gray(bits) => (bits, 1, false),
            ColorType::RGB(bits) | ColorType::YCbCr(bits @ 8) => (bits, 3, true),
            ColorType::RGBA(bits) => (bits, 4, true),
            ColorType::Multiband { bit_depth, num_samples } => (bit_depth, num_samples, false),
            _ => return None,
        };
        let has_alpha = samples == 2 && matches!(tiff.short(Tag::ExtraSamples), Some(1 | 2));
        let page = Self {
            size: [width as usize, height as usize],
            stored: layout.sample_type.filter(|&stored| stored != Stored::F16)?,
            bits: bits.into(),
            samples: samples.into(),
            opacity: has_alpha || colour && samples == 4,
            colour,
            luma: matches!(kind, ColorType::YCbCr(_)),
            indexed: tiff.indexed,
            inverted: tiff.short(Tag::PhotometricInterpretation) == Some(0),
            planar: layout.planes > 1,
            compression: tiff.short(Tag::Compression).unwrap_or(1),
        };
        let packed = [1, 2, 4].contains(&bits) && page.stored == Stored::U8 && samples == 1;
        let readable = (packed || [8, 16, 32, 64].contains(&bits))
            && COMPRESSIONS.contains(&page.compression)
            && (page.compression != JPEG || bits == 8)
            && !(page.luma && (page.planar || page.stored != Stored::U8))
            && !(page.indexed && (samples > 1 || page.sample() == Sample::Float));
        readable.then_some(page)
    }

    pub fn sample(&self) -> Sample {
        match self.stored {
            Stored::U8 => Sample::Byte,
            Stored::U16 => Sample::Word,
            _ => Sample::Float,
        }
    }

    /// Whether the values are decoded just as an image keeps them.
    pub fn is_plain(&self) -> bool {
        self.sample() != Sample::Float && self.bits >= 8 && cfg!(target_endian = "little")
    }

    /// Copies the value with the given `index` in a row. A missing one becomes zero.
    #[inline]
    pub fn convert(&self, row: &[u8], index: usize, to: &mut [u8]) {
        fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
            std::array::from_fn(|index| bytes[index])
        }
        let from = &row[index * self.bits / 8..];
        let value = match self.stored {
            Stored::U8 if self.bits < 8 => {
                let largest = (1 << self.bits) - 1;
                let value = (from[0] >> (8 - self.bits - index * self.bits % 8)) & largest;
                return to[0] = if self.indexed { value } else { 255 / largest * value };
            }
            Stored::U8 => return to[0] = from[0],
            Stored::U16 => {
                return to.copy_from_slice(&u16::from_ne_bytes(first(from)).to_le_bytes())
            }
            Stored::U32 => u32::from_ne_bytes(first(from)) as f32,
            Stored::U64 => u64::from_ne_bytes(first(from)) as f32,
            Stored::I8 => i8::from_ne_bytes(first(from)).into(),
            Stored::I16 => i16::from_ne_bytes(first(from)).into(),
            Stored::I32 => i32::from_ne_bytes(first(from)) as f32,
            Stored::I64 => i64::from_ne_bytes(first(from)) as f32,
            Stored::F64 => f64::from_ne_bytes(first(from)) as f32,
            _ => f32::from_ne_bytes(first(from)),
        };
        to.copy_from_slice(&if value.is_finite() { value } else { 0.0 }.to_le_bytes());
    }
}
