use png::{BitDepth, ColorType, Decoder, Reader, Transformations, Unit};

use super::source::{damaged, misfit, Header, Source};
use crate::image::Sample;
use crate::Result;

/// A palette is applied, unless there is only `room` for its indices.
fn open(source: Source, room: usize) -> Result<Reader<Source>> {
    let mut decoder = Decoder::new(source);
    let info = decoder.read_header_info().map_err(damaged)?;
    let count = info.width as usize * info.height as usize;
    if info.color_type != ColorType::Indexed || room != count {
        decoder.set_transformations(Transformations::EXPAND);
    }
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    decoder.read_info().map_err(damaged)
}

pub fn header(source: Source) -> Result<Header> {
    let reader = open(source, usize::MAX)?;
    let (info, (colour, depth)) = (reader.info(), reader.output_color_type());
    let sample = if depth == BitDepth::Sixteen { Sample::Word } else { Sample::Byte };
    let channels = if colour.samples() < 3 { 1 } else { 3 };
    let density = info.pixel_dims.filter(|density| density.unit == Unit::Meter);
    let colours = info.palette.as_deref().filter(|_| info.color_type == ColorType::Indexed);
    let colours = colours.unwrap_or_default().chunks_exact(3);
    let channel = |at: usize| colours.clone().map(move |rgb| 257 * u16::from(rgb[at]));
    Ok(Header {
        palette: (0..3).flat_map(channel).collect(),
        opacity: colour.samples() > channels,
        bits: if info.color_type == ColorType::Indexed { 8 } else { info.bit_depth as usize },
        resolution: density.map(|density| [density.xppu.into(), density.yppu.into()]),
        unit: Some(1e6),
        ..Header::flat([info.width as usize, info.height as usize], channels, Some(sample))
    })
}

pub fn pixels(source: Source, pixels: &mut [u8]) -> Result<()> {
    let mut reader = open(source, pixels.len())?;
    let length = reader.output_buffer_size().ok_or_else(|| damaged("It is too large."))?;
    let count = reader.info().width as usize * reader.info().height as usize;
    // The first frame of an animation may be smaller than the image.
    let frame = reader.info().frame_control.map(|frame| (frame.width, frame.height));
    if frame.is_some_and(|frame| frame != reader.info().size()) {
        return Err(misfit());
    }
    if reader.output_color_type().0 == ColorType::Indexed {
        return indices(&mut reader, pixels);
    }
    if !(length / 2..=length).contains(&pixels.len()) {
        return Err(misfit());
    }
    if length == pixels.len() {
        reader.next_frame(pixels).map_err(damaged)?;
    } else {
        let mut with_opacity = vec![0; length];
        reader.next_frame(&mut with_opacity).map_err(damaged)?;
        let kept = pixels.len() / count;
        for (to, from) in pixels.chunks_mut(kept).zip(with_opacity.chunks(length / count)) {
            to.copy_from_slice(&from[..kept]);
        }
    }
    if reader.output_color_type().1 == BitDepth::Sixteen {
        pixels.chunks_exact_mut(2).for_each(|word| word.swap(0, 1));
    }
    Ok(())
}

/// Indices of fewer than eight bits are packed, each row from the start of a byte.
fn indices(reader: &mut Reader<Source>, pixels: &mut [u8]) -> Result<()> {
    let (width, bits) = (reader.info().width as usize, reader.info().bit_depth as usize);
    let mut packed = vec![0; reader.output_buffer_size().ok_or_else(misfit)?];
    let stride = reader.next_frame(&mut packed).map_err(damaged)?.line_size;
    for (to, from) in pixels.chunks_mut(width).zip(packed.chunks(stride)) {
        for (x, index) in to.iter_mut().enumerate() {
            *index = (from[x * bits / 8] << (x * bits % 8)) >> (8 - bits);
        }
    }
    Ok(())
}
