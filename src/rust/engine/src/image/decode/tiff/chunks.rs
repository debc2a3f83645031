//! The strips or tiles of one page.

use std::ops::Range;

use tiff::decoder::ChunkType;
use tiff::tags::Tag;

use super::file::Tiff;
use super::page::{Page, JPEG};
use crate::image::decode::jpeg;
use crate::image::decode::source::{damaged, misfit};
use crate::runtime::Control;
use crate::Result;

/// One slice of an image, of whose `channels` the page gives its `own`.
pub struct Target<'a> {
    pub pixels: &'a mut [u8],
    pub channels: usize,
    pub own: Range<usize>,
}

/// The compressed chunks. The crate would decode a JPEG stream of whatever size it claims, so
/// that is done here.
struct Streams {
    tables: Vec<u8>,
    offsets: Vec<u64>,
    lengths: Vec<u64>,
}

impl Streams {
    fn of(tiff: &mut Tiff) -> Result<Self> {
        let [offsets, lengths] = match tiff.decoder.get_chunk_type() {
            ChunkType::Strip => [Tag::StripOffsets, Tag::StripByteCounts],
            ChunkType::Tile => [Tag::TileOffsets, Tag::TileByteCounts],
        }
        .map(|tag| tiff.decoder.get_tag_u64_vec(tag).map_err(damaged));
        let tables = tiff.decoder.get_tag_u8_vec(Tag::JPEGTables).unwrap_or_default();
        Ok(Self { tables, offsets: offsets?, lengths: lengths? })
    }

    /// Any shared JPEG tables without their end marker, then the chunk without its start marker.
    fn stream(&self, tiff: &mut Tiff, index: usize, unpacked: usize) -> Result<Vec<u8>> {
        let mut bytes = self.tables[..self.tables.len().saturating_sub(2)].to_vec();
        let (&offset, &length) =
            self.offsets.get(index).zip(self.lengths.get(index)).ok_or_else(misfit)?;
        let start = offset.saturating_add(if bytes.is_empty() { 0 } else { 2 });
        let length = length.saturating_sub(start - offset).min(4 * unpacked as u64 + (1 << 20));
        tiff.append(start, length, &mut bytes).map_err(damaged)?;
        Ok(bytes)
    }
}

/// At most `length` bytes, and fewer if the stream is damaged.
fn unpack_lzw(mut stream: &[u8], length: usize) -> Vec<u8> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let (mut bytes, mut filled, mut stalls) = (vec![0; length], 0, 0);
    // One call may only fill the decoder's own buffer.
    while filled < length && stalls < 3 {
        let step = decoder.decode_bytes(stream, &mut bytes[filled..]);
        (stream, filled) = (&stream[step.consumed_in..], filled + step.consumed_out);
        stalls = if step.consumed_in + step.consumed_out == 0 { stalls + 1 } else { 0 };
        if step.status.is_err() {
            break;
        }
    }
    bytes.truncate(filled);
    bytes
}

/// JPEG's conversion from luma and chroma.
fn to_rgb(pixel: &mut [u8]) {
    let [y, blue, red] =
        [f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0];
    let rgb = [y + 1.402 * red, y - 0.344_136 * blue - 0.714_136 * red, y + 1.772 * blue];
    pixel.copy_from_slice(&rgb.map(|value| (value + 0.5) as u8));
}

/// The width and height of a chunk. Tiles that reach far beyond the page would take memory and
/// time that the limit on its size does not bound.
fn chunk_size(tiff: &mut Tiff, page: &Page) -> Result<[usize; 2]> {
    let (width, height) = tiff.decoder.chunk_dimensions();
    if tiff.decoder.get_chunk_type() == ChunkType::Strip {
        return Ok([page.size[0], page.size[1].min(height as usize)]);
    }
    let size = [width as usize, height as usize];
    let samples = f64::from(tiff.short(Tag::SamplesPerPixel).unwrap_or(1));
    let bytes = |[x, y]: [usize; 2]| x as f64 * y as f64 * page.bits as f64 / 8.0;
    let padded = bytes([0, 1].map(|axis| page.size[axis].next_multiple_of(size[axis])));
    if samples * padded > 4.0 * page.samples as f64 * bytes(page.size) + 6.4e7 {
        return Err(damaged("Its tiles are far larger than the image."));
    }
    Ok(size)
}

pub fn read_page(tiff: &mut Tiff, page: &Page, target: Target, control: &Control) -> Result<()> {
    let size = chunk_size(tiff, page)?;
    let [across, down] = [0, 1].map(|axis| page.size[axis].div_ceil(size[axis]));
    let (planes, samples) = if page.planar { (target.own.len(), 1) } else { (1, page.samples) };
    let streams =
        (page.compression == JPEG || tiff.lzw_tiles).then(|| Streams::of(tiff)).transpose()?;
    let bytes = page.sample().bytes();
    let step = target.channels * bytes;
    let as_stored = page.is_plain() && target.own.len() == samples && target.channels == samples;
    let is_strip = tiff.decoder.get_chunk_type() == ChunkType::Strip;
    let stored = if page.planar { 1 } else { tiff.short(Tag::SamplesPerPixel).unwrap_or(1).into() };
    let length = (size[0] * stored * page.bits).div_ceil(8) * size[1];
    let mut buffer = Vec::new();
    for index in 0..planes * across * down {
        let (left, top) = (index % across * size[0], index / across % down * size[1]);
        let (width, height) = (size[0].min(page.size[0] - left), size[1].min(page.size[1] - top));
        let rows = &mut target.pixels[top * page.size[0] * step..][..height * page.size[0] * step];
        let stream = streams.as_ref().map(|all| all.stream(tiff, index, length)).transpose()?;
        let stride = if let (Some(stream), JPEG) = (&stream, page.compression) {
            jpeg::part(stream, [width, height], size, samples, page.luma, &mut buffer)?
        } else if as_stored && is_strip && !page.luma {
            tiff.decoder.read_chunk_bytes(index as u32, rows).map_err(damaged)?;
            continue;
        } else {
            // After the first plane, the decoder also gives the rows below the page.
            let stride = (width * samples * page.bits).div_ceil(8);
            buffer.resize(stride * size[1], 0);
            match stream {
                Some(lzw) => {
                    tiff.read_unpacked(index as u32, unpack_lzw(&lzw, length), &mut buffer)?
                }
                None => {
                    tiff.decoder.read_chunk_bytes(index as u32, &mut buffer).map_err(damaged)?
                }
            }
            if page.luma {
                buffer.chunks_exact_mut(3).for_each(to_rgb);
            }
            stride
        };
        let first = target.own.start + index / (across * down);
        for (to, from) in rows.chunks_exact_mut(page.size[0] * step).zip(buffer.chunks(stride)) {
            control.check()?;
            let to = &mut to[left * step..][..width * step];
            if as_stored {
                to.copy_from_slice(&from[..width * step]);
                continue;
            }
            for (x, pixel) in to.chunks_exact_mut(step).enumerate() {
                for channel in 0..samples.min(target.own.len()) {
                    let value = &mut pixel[(first + channel) * bytes..][..bytes];
                    page.convert(from, x * samples + channel, value);
                }
            }
        }
    }
    Ok(())
}
