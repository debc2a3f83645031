//! The `tiff` crate's decoder, with what it lacks: palettes, text that is not UTF-8, and tiles
//! in LZW that reach past the page.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use tiff::decoder::{ChunkType, Decoder, Limits};
use tiff::tags::Tag;
use tiff::TiffResult;

use crate::image::decode::source::{damaged, Source};
use crate::Result;

/// As a kind of colour, grey; as a compression, none.
const PLAIN: u8 = 1;
const RGB: u8 = 2;
const PALETTE: u8 = 3;
const LZW: u8 = 5;
const LONGEST_TEXT: u64 = 1 << 26;

/// The file as the crate is shown it. A page with a palette is called grey, so that the crate
/// gives its indices, and so is one with channels beyond red, green and blue, which it would drop.
/// One whose tiles are unpacked here is called uncompressed.
pub struct Relabelled<'a> {
    source: Source<'a>,
    position: u64,
    /// Added to every place that is sought.
    shift: u64,
    /// Places, each with the code that reads as `PLAIN` there.
    labels: Vec<(Range<u64>, u8)>,
    /// What is read in place of the file.
    unpacked: Option<Cursor<Vec<u8>>>,
}

impl Read for Relabelled<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(unpacked) = &mut self.unpacked {
            return unpacked.read(buffer);
        }
        let (start, count) = (self.position, self.source.read(buffer)?);
        self.position += count as u64;
        for (place, code) in &self.labels {
            for at in place.start.max(start)..place.end.min(self.position) {
                let byte = &mut buffer[(at - start) as usize];
                *byte = if byte == code { PLAIN } else { *byte };
            }
        }
        Ok(count)
    }
}

impl Seek for Relabelled<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.position = self.source.seek(match position {
            SeekFrom::Start(at) => SeekFrom::Start(at.saturating_add(self.shift)),
            relative => relative,
        })?;
        Ok(self.position)
    }
}

pub struct Tiff<'a> {
    pub decoder: Decoder<Relabelled<'a>>,
    /// Whether the current page has a palette.
    pub indexed: bool,
    /// Whether its tiles must go through [`Tiff::read_unpacked`]. The crate reads a tile at the
    /// edge row by row, and weezl before 0.2 then reports an error in valid data.
    pub lzw_tiles: bool,
    index: usize,
    /// The bytes of a count or an offset: 4, or 8 in a BigTIFF file.
    word: u64,
}

impl<'a> Tiff<'a> {
    pub fn open(source: Source<'a>) -> Result<Self> {
        let mut limits = Limits::default();
        // ImageJ writes a whole page as one strip.
        limits.intermediate_buffer_size = 1 << 31;
        let file = Relabelled { source, position: 0, shift: 0, labels: Vec::new(), unpacked: None };
        let mut decoder = Decoder::new(file).map_err(damaged)?.with_limits(limits);
        decoder.goto_offset(2).map_err(damaged)?;
        let word = if decoder.read_short().map_err(damaged)? == 43 { 8 } else { 4 };
        let mut tiff = Self { decoder, indexed: false, lzw_tiles: false, index: 0, word };
        tiff.relabel().map_err(damaged)?;
        Ok(tiff)
    }

    pub fn next_page(&mut self) -> Result<()> {
        self.index += 1;
        self.decoder.next_image().and_then(|()| self.relabel()).map_err(damaged)
    }

    pub fn go_to_page(&mut self, index: usize) -> Result<()> {
        self.index = index;
        self.decoder.seek_to_image(index).and_then(|()| self.relabel()).map_err(damaged)
    }

    /// ImageJ may describe only the first page of a stack, and let the pixels of the others follow
    /// its own. The bytes of one page, and how many the file has room for, if it could be such.
    pub fn following_pages(&mut self) -> Option<(u64, u64)> {
        let offsets = self.decoder.get_tag_u64_vec(Tag::StripOffsets).ok()?;
        let length = self.decoder.image_buffer_layout().ok()?.complete_len as u64;
        let plain = self.short(Tag::Compression).unwrap_or(1) == 1 && !self.decoder.more_images();
        let start = *offsets.first().filter(|_| plain)?;
        let end = self.decoder.inner().seek(SeekFrom::End(0)).ok()?;
        let room = end.checked_sub(start)?.checked_div(length)?;
        (self.decoder.ifd_pointer()?.0 < start).then_some((length, room))
    }

    /// Takes the pixels from so many bytes further on.
    pub fn shift_pixels(&mut self, bytes: u64) {
        self.decoder.inner().shift = bytes;
    }

    pub fn short(&mut self, tag: Tag) -> Option<u16> {
        self.decoder.find_tag_unsigned(tag).ok()?
    }

    /// All the reds, then the greens and the blues, from 0 to 65535.
    pub fn palette(&mut self, bits: usize) -> Result<Vec<u16>> {
        let palette = self.decoder.get_tag_u16_vec(Tag::ColorMap).map_err(damaged)?;
        if bits > 16 || palette.len() != 3 << bits {
            return Err(damaged("Its palette has the wrong length."));
        }
        Ok(palette)
    }

    /// Empty if there is none.
    pub fn description(&mut self) -> String {
        String::from_utf8_lossy(&self.description_bytes().unwrap_or_default()).into_owned()
    }

    /// Up to `count` bytes from `offset`, after those in `bytes`.
    pub fn append(&mut self, offset: u64, count: u64, bytes: &mut Vec<u8>) -> io::Result<usize> {
        self.decoder.goto_offset_u64(offset)?;
        self.decoder.inner().take(count).read_to_end(bytes)
    }

    /// Decodes the chunk with that `index` from its `unpacked` bytes.
    pub fn read_unpacked(&mut self, index: u32, unpacked: Vec<u8>, to: &mut [u8]) -> Result<()> {
        self.decoder.inner().unpacked = Some(Cursor::new(unpacked));
        let result = self.decoder.read_chunk_bytes(index, to);
        self.decoder.inner().unpacked = None;
        result.map_err(damaged)
    }

    fn description_bytes(&mut self) -> TiffResult<Vec<u8>> {
        let mut bytes = Vec::new();
        if let Some(entry) = self.find_entry(Tag::ImageDescription)? {
            self.decoder.goto_offset_u64(entry)?;
            let (count, offset) = (self.read_word()?, self.read_word()?);
            if count > self.word {
                self.append(offset, count.min(LONGEST_TEXT), &mut bytes)?;
            }
        }
        Ok(bytes)
    }

    fn read_word(&mut self) -> io::Result<u64> {
        if self.word == 8 {
            self.decoder.read_long8()
        } else {
            self.decoder.read_long().map(u64::from)
        }
    }

    /// Where the current page states the count of a tag's values. They, or their offset, follow.
    fn find_entry(&mut self, tag: Tag) -> TiffResult<Option<u64>> {
        let Some(page) = self.decoder.ifd_pointer() else { return Ok(None) };
        self.decoder.goto_offset_u64(page.0)?;
        let entries =
            if self.word == 8 { self.read_word()? } else { self.decoder.read_short()?.into() };
        for _ in 0..entries {
            let (found, _kind) = (self.decoder.read_short()?, self.decoder.read_short()?);
            if found == tag.to_u16() {
                return Ok(Some(self.decoder.inner().position));
            }
            let _count_and_value = (self.read_word()?, self.read_word()?);
        }
        Ok(None)
    }

    fn relabel(&mut self) -> TiffResult<()> {
        self.indexed = self.short(Tag::PhotometricInterpretation) == Some(PALETTE.into());
        self.lzw_tiles = self.short(Tag::Compression) == Some(LZW.into())
            && self.decoder.get_chunk_type() == ChunkType::Tile;
        // An extra sample of kind 0 is data, not opacity.
        let extra = self.decoder.get_tag_u16_vec(Tag::ExtraSamples).unwrap_or_default();
        let changes = [
            extra.contains(&0).then_some((Tag::PhotometricInterpretation, RGB)),
            self.indexed.then_some((Tag::PhotometricInterpretation, PALETTE)),
            self.lzw_tiles.then_some((Tag::Compression, LZW)),
        ];
        let mut labels = Vec::new();
        for (tag, code) in changes.into_iter().flatten() {
            let entry = self.find_entry(tag)?;
            labels.extend(entry.map(|at| (at + self.word..at + 2 * self.word, code)));
        }
        if !labels.is_empty() {
            self.decoder.inner().labels = labels;
            self.decoder.seek_to_image(self.index)?;
            self.decoder.inner().labels.clear();
        }
        Ok(())
    }
}
