use tiff::decoder::ifd::Value;
use tiff::decoder::{ChunkType, Decoder, DecodingSampleType as Stored, Limits};
use tiff::tags::Tag;
use tiff::ColorType;

use super::{damaged, Header, Sample, Source, CENTIMETRE, INCH};
use crate::runtime::Control;
use crate::Result;

const MOST_PAGES: usize = 100_000;

fn open(source: Source) -> Result<Decoder<Source>> {
    let mut limits = Limits::default();
    // ImageJ writes a whole page as one strip.
    limits.intermediate_buffer_size = 1 << 31;
    limits.ifd_value_size = 1 << 26;
    Ok(Decoder::new(source).map_err(damaged)?.with_limits(limits))
}

/// How the current page is stored.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Page {
    stored: Stored,
    /// Of one value.
    bytes: usize,
    /// The values of a pixel, with its opacity.
    samples: usize,
    colour: ColorType,
    planar: bool,
    length: usize,
}

impl Page {
    /// `None` for palettes, odd depths, and rare layouts and compressions.
    fn of(decoder: &mut Decoder<Source>) -> Option<Self> {
        let colour = decoder.colortype().ok()?;
        let layout = decoder.image_buffer_layout().ok()?;
        let compression = decoder.find_tag_unsigned::<u16>(Tag::Compression).ok()?.unwrap_or(1);
        let (bits, samples) = match colour {
            ColorType::Gray(bits) => (bits, 1),
            ColorType::RGB(bits) => (bits, 3),
            ColorType::RGBA(bits) => (bits, 4),
            ColorType::YCbCr(8) if layout.planes == 1 => (8, 3),
            ColorType::Multiband { bit_depth, num_samples } => (bit_depth, num_samples.into()),
            _ => return None,
        };
        let stored = layout.sample_type.filter(|&stored| stored != Stored::F16)?;
        // The decoder loses its way in tiles that hold one channel each.
        if layout.planes > 1 && decoder.get_chunk_type() == ChunkType::Tile {
            return None;
        }
        // None, LZW, JPEG, both codes of deflate, and PackBits.
        let readable = [1, 5, 7, 8, 32946, 32773].contains(&compression);
        (readable && [8, 16, 32, 64].contains(&bits)).then_some(Self {
            stored,
            bytes: usize::from(bits / 8),
            samples,
            colour,
            planar: layout.planes > 1,
            length: layout.complete_len,
        })
    }

    fn is_colour(&self) -> bool {
        !matches!(self.colour, ColorType::Gray(_) | ColorType::Multiband { .. })
    }

    fn channels(&self) -> usize {
        if self.is_colour() {
            3
        } else {
            self.samples
        }
    }

    fn sample(&self) -> Sample {
        match self.stored {
            Stored::U8 => Sample::Byte,
            Stored::U16 => Sample::Word,
            _ => Sample::Float,
        }
    }

    /// Copies one value. A missing one becomes zero.
    fn convert(&self, from: &[u8], to: &mut [u8]) {
        fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
            std::array::from_fn(|index| bytes[index])
        }
        let value = match self.stored {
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

fn ratio(decoder: &mut Decoder<Source>, tag: Tag) -> Option<f64> {
    match decoder.find_tag(tag).ok()?? {
        Value::Rational(above, below) => Some(f64::from(above) / f64::from(below)),
        other => other.into_f64().ok(),
    }
}

pub fn header(source: Source) -> Result<Header> {
    let mut decoder = open(source)?;
    let (size, first) = (decoder.dimensions().map_err(damaged)?, Page::of(&mut decoder));
    let channels = first.map_or(3, |page| page.channels());
    let mut header = Header {
        colour: first.is_none_or(|page| page.is_colour()),
        description: decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default(),
        resolution: ratio(&mut decoder, Tag::XResolution)
            .map(|x| [x, ratio(&mut decoder, Tag::YResolution).unwrap_or(x)]),
        unit: match decoder.find_tag_unsigned::<u16>(Tag::ResolutionUnit) {
            Ok(None | Some(2)) => Some(INCH),
            Ok(Some(3)) => Some(CENTIMETRE),
            _ => None,
        },
        ..Header::flat(
            [size.0 as usize, size.1 as usize],
            channels,
            first.map(|page| page.sample()),
        )
    };
    for index in 1.. {
        if !decoder.more_images() {
            break;
        }
        if index == MOST_PAGES {
            return Err(damaged(format!("It has more than {MOST_PAGES} pages.")));
        }
        decoder.next_image().map_err(damaged)?;
        if decoder.dimensions().map_err(damaged)? == size && Page::of(&mut decoder) == first {
            header.pages.push(index);
        }
    }
    Ok(header)
}

/// JPEG's conversion from luma and chroma.
fn to_rgb(pixel: &mut [u8]) {
    let [y, blue, red] =
        [f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0];
    let rgb = [y + 1.402 * red, y - 0.344_136 * blue - 0.714_136 * red, y + 1.772 * blue];
    pixel.copy_from_slice(&rgb.map(|value| (value + 0.5) as u8));
}

pub fn pixels(
    source: Source,
    pages: &[usize],
    group: usize,
    pixels: &mut [u8],
    control: &Control,
) -> Result<()> {
    let mut decoder = open(source)?;
    let page = Page::of(&mut decoder).ok_or_else(|| damaged("Its kind of pixel is unknown."))?;
    let (channels, samples) = (page.channels(), page.samples);
    let (stored, kept) = (page.bytes, page.sample().bytes());
    let as_stored = page.sample() != Sample::Float && cfg!(target_endian = "little");
    let direct = as_stored && group == 1 && !page.planar && channels == samples;
    let mut buffer = vec![0; if direct { 0 } else { page.length }];
    let count = page.length / (samples * stored);
    let steps = if page.planar { [1, count] } else { [samples, 1] };
    let slices = pixels.chunks_exact_mut(count * channels * group * kept);
    for (slice, indices) in slices.zip(pages.chunks(group)) {
        for (member, &index) in indices.iter().enumerate() {
            decoder.seek_to_image(index).map_err(damaged)?;
            let target = if direct { &mut *slice } else { &mut buffer[..] };
            decoder.read_image_bytes(target).map_err(damaged)?;
            if matches!(page.colour, ColorType::YCbCr(_)) {
                target.chunks_exact_mut(3).for_each(to_rgb);
            }
            if direct {
                continue;
            }
            for (pixel, values) in slice.chunks_exact_mut(channels * group * kept).enumerate() {
                control.check()?;
                let own = values.chunks_exact_mut(kept).skip(member * channels).take(channels);
                for (channel, to) in own.enumerate() {
                    page.convert(&buffer[(pixel * steps[0] + channel * steps[1]) * stored..], to);
                }
            }
        }
    }
    Ok(())
}
