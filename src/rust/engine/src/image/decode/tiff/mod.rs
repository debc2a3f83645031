//! TIFF files, which are decoded a strip or a tile at a time.

mod chunks;
mod file;
mod page;

use tiff::decoder::ifd::Value;
use tiff::tags::Tag;

use self::file::Tiff;
use self::page::Page;
use super::source::{damaged, misfit, Header, Source, CENTIMETRE, INCH};
use crate::runtime::Control;
use crate::Result;

const MOST_PAGES: usize = 100_000;

fn ratio(tiff: &mut Tiff, tag: Tag) -> Option<f64> {
    match tiff.decoder.find_tag(tag).ok()?? {
        Value::Rational(above, below) => Some(f64::from(above) / f64::from(below)),
        other => other.into_f64().ok(),
    }
}

pub fn header(source: Source) -> Result<Header> {
    let mut tiff = Tiff::open(source)?;
    let Some(first) = Page::of(&mut tiff) else { return Ok(Header::flat([0, 0], 1, None)) };
    let mut header = Header {
        colour: first.colour,
        opacity: first.opacity,
        bits: first.bits,
        inverted: first.inverted,
        palette: if first.indexed { tiff.palette(first.bits)? } else { Vec::new() },
        description: tiff.description(),
        resolution: ratio(&mut tiff, Tag::XResolution)
            .map(|x| [x, ratio(&mut tiff, Tag::YResolution).unwrap_or(x)]),
        unit: match tiff.short(Tag::ResolutionUnit) {
            None | Some(2) => Some(INCH),
            Some(3) => Some(CENTIMETRE),
            _ => None,
        },
        ..Header::flat(first.size, first.samples - usize::from(first.opacity), Some(first.sample()))
    };
    let stated = header.description.lines().find_map(|line| line.strip_prefix("images="));
    let stated = stated.and_then(|count| count.parse::<usize>().ok()).unwrap_or(1);
    let room = tiff.following_pages().map_or(1, |(_, room)| room as usize);
    if header.description.starts_with("ImageJ=") && stated <= room.min(MOST_PAGES) {
        header.pages.extend(1..stated);
    }
    for index in 1.. {
        if !tiff.decoder.more_images() {
            break;
        }
        if index == MOST_PAGES {
            return Err(damaged(format!("It has more than {MOST_PAGES} pages.")));
        }
        tiff.next_page()?;
        if Page::of(&mut tiff) == Some(first) {
            header.pages.push(index);
        }
    }
    Ok(header)
}

pub fn pixels(
    source: Source,
    pages: &[usize],
    group: usize,
    pixels: &mut [u8],
    control: &Control,
) -> Result<()> {
    let mut tiff = Tiff::open(source)?;
    let page = Page::of(&mut tiff).ok_or_else(misfit)?;
    let factors = [page.size[0], page.size[1], group];
    let layer = factors.into_iter().try_fold(page.sample().bytes(), usize::checked_mul);
    let all = layer.and_then(|layer| layer.checked_mul(pages.len().checked_div(group)?));
    let channels = all.and_then(|all| pixels.len().checked_div(all)).unwrap_or(0);
    let Some(layer) = layer.filter(|_| (1..=page.samples).contains(&channels)) else {
        return Err(misfit());
    };
    let following = tiff.following_pages();
    for (slice, indices) in pixels.chunks_exact_mut(layer * channels).zip(pages.chunks(group)) {
        for (member, &index) in indices.iter().enumerate() {
            if following.is_none() {
                tiff.go_to_page(index)?;
                if Page::of(&mut tiff) != Some(page) {
                    return Err(misfit());
                }
            }
            tiff.shift_pixels(following.map_or(0, |(length, _)| length * index as u64));
            let own = member * channels..(member + 1) * channels;
            let target = chunks::Target { pixels: slice, channels: group * channels, own };
            chunks::read_page(&mut tiff, &page, target, control)?;
        }
    }
    Ok(())
}
