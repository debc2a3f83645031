use png::{BitDepth, ColorType, Decoder, Reader, Transformations, Unit};

use super::{damaged, misfit, Header, Sample, Source};
use crate::Result;

fn open(source: Source) -> Result<Reader<Source>> {
    let mut decoder = Decoder::new(source);
    decoder.set_transformations(Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    decoder.read_info().map_err(damaged)
}

pub fn header(source: Source) -> Result<Header> {
    let reader = open(source)?;
    let (info, (colour, depth)) = (reader.info(), reader.output_color_type());
    let sample = if depth == BitDepth::Sixteen { Sample::Word } else { Sample::Byte };
    let channels = if colour.samples() < 3 { 1 } else { 3 };
    let density = info.pixel_dims.filter(|density| density.unit == Unit::Meter);
    Ok(Header {
        opacity: colour.samples() > channels,
        bits: if info.color_type == ColorType::Indexed { 8 } else { info.bit_depth as usize },
        resolution: density.map(|density| [density.xppu.into(), density.yppu.into()]),
        unit: Some(1e6),
        ..Header::flat([info.width as usize, info.height as usize], channels, Some(sample))
    })
}

pub fn pixels(source: Source, pixels: &mut [u8]) -> Result<()> {
    let mut reader = open(source)?;
    let length = reader.output_buffer_size().ok_or_else(|| damaged("It is too large."))?;
    let count = reader.info().width as usize * reader.info().height as usize;
    // The first frame of an animation may be smaller than the image.
    let frame = reader.info().frame_control.map(|frame| (frame.width, frame.height));
    if frame.is_some_and(|frame| frame != reader.info().size())
        || !(length / 2..=length).contains(&pixels.len())
    {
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
