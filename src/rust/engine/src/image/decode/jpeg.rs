use std::io::{BufRead, Cursor, Seek};

use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;
use zune_jpeg::JpegDecoder;

use super::source::{damaged, misfit, Header, Source, CENTIMETRE, INCH};
use crate::image::Sample;
use crate::Result;

/// The decoder after the headers, with the image's size and channels.
fn open<R: BufRead + Seek>(source: R) -> Result<(JpegDecoder<R>, [usize; 2], usize)> {
    // Unless it is strict, the decoder fills in what is missing from a file.
    let options = DecoderOptions::default().set_strict_mode(true);
    let options = options.set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(source, options);
    decoder.decode_headers().map_err(damaged)?;
    let info = decoder.info().ok_or_else(|| damaged("It has no header."))?;
    let space = if info.components == 1 { ColorSpace::Luma } else { ColorSpace::RGB };
    decoder.set_options(options.jpeg_set_out_colorspace(space));
    Ok((decoder, [info.width.into(), info.height.into()], space.num_components()))
}

pub fn header(mut source: Source) -> Result<Header> {
    // The JFIF segment comes first, and states the density.
    let start = source.fill_buf().map_err(damaged)?.first_chunk::<18>().copied();
    let jfif = start.filter(|bytes| &bytes[6..11] == b"JFIF\0");
    let (_, size, channels) = open(source)?;
    let number = |bytes: [u8; 18], at: usize| u16::from_be_bytes([bytes[at], bytes[at + 1]]).into();
    Ok(Header {
        resolution: jfif.map(|bytes| [number(bytes, 14), number(bytes, 16)]),
        unit: jfif.and_then(|bytes| match bytes[13] {
            1 => Some(INCH),
            2 => Some(CENTIMETRE),
            _ => None,
        }),
        ..Header::flat(size, channels, Some(Sample::Byte))
    })
}

pub fn pixels(source: Source, pixels: &mut [u8]) -> Result<()> {
    open(source)?.0.decode_into(pixels).map_err(damaged)
}

/// Decodes a strip or tile of a TIFF file, whose size must be from `least` to about `most`.
/// Returns the bytes in a row. Only `luma` and chroma are converted, as the file says.
pub fn part(
    stream: &[u8],
    least: [usize; 2],
    most: [usize; 2],
    samples: usize,
    luma: bool,
    pixels: &mut Vec<u8>,
) -> Result<usize> {
    let (mut decoder, size, _) = open(Cursor::new(stream))?;
    let stored = decoder.input_colorspace().ok_or_else(misfit)?;
    let fits = |axis: usize| (least[axis]..=most[axis].next_multiple_of(16)).contains(&size[axis]);
    if !fits(0) || !fits(1) || stored.num_components() != samples {
        return Err(misfit());
    }
    if !luma {
        decoder.set_options(decoder.options().jpeg_set_out_colorspace(stored));
    }
    pixels.resize(size[0] * size[1] * samples, 0);
    decoder.decode_into(pixels).map_err(damaged)?;
    Ok(size[0] * samples)
}
