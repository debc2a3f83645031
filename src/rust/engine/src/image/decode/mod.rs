//! PNG, JPEG and TIFF files. The header is read first, so that the caller can refuse a large
//! image, or else provide the memory into which it is decoded.

mod jpeg;
mod png;
mod tiff;

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::path::Path;

use super::Sample;
use crate::runtime::Control;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    Png,
    Jpeg,
    Tiff,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Header {
    pub size: [usize; 2],
    /// Of one page, without opacity.
    pub channels: usize,
    /// Whether the channels are red, green and blue.
    pub colour: bool,
    /// `None` for a kind of TIFF that is not decoded here.
    pub sample: Option<Sample>,
    /// The indices of the pages that are like the first; the others are previews.
    pub pages: Vec<usize>,
    pub description: String,
    /// Pixels in one unit of length, along x and y.
    pub resolution: Option<[f64; 2]>,
    /// That unit in micrometres, if the file names one.
    pub unit: Option<f64>,
}

impl Header {
    fn flat(size: [usize; 2], channels: usize, sample: Option<Sample>) -> Self {
        let (colour, pages, description) = (channels == 3, vec![0], String::new());
        Self { size, channels, colour, sample, pages, description, resolution: None, unit: None }
    }
}

const INCH: f64 = 25_400.0;
const CENTIMETRE: f64 = 1e4;

/// The decoders cannot be cancelled, but their reading can fail.
struct Watched<'a> {
    file: File,
    control: &'a Control,
}

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.control.check().map_err(io::Error::other)?;
        let most = buffer.len().min(1 << 22);
        self.file.read(&mut buffer[..most])
    }
}

impl Seek for Watched<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

type Source<'a> = BufReader<Watched<'a>>;

fn damaged(cause: impl Display) -> Error {
    Error::invalid(cause.to_string().replace('\n', " "))
}

fn with_file<T>(
    path: &Path,
    control: &Control,
    read: impl FnOnce(Source) -> Result<T>,
) -> Result<T> {
    let source = BufReader::new(Watched { file: File::open(path).map_err(damaged)?, control });
    // A decoder may panic where a file contradicts itself.
    let result = catch_unwind(AssertUnwindSafe(|| read(source)));
    control.check()?;
    result.unwrap_or_else(|_| Err(damaged("Its parts do not fit together.")))
}

pub fn read_header(path: &Path, format: Format, control: &Control) -> Result<Header> {
    with_file(path, control, |source| match format {
        Format::Png => png::header(source),
        Format::Jpeg => jpeg::header(source),
        Format::Tiff => tiff::header(source),
    })
}

/// Decodes `pages` into `pixels`, laid out as an [`Image`](super::Image). Each `group` of
/// consecutive pages gives the channels of one slice.
pub fn read_pixels(
    path: &Path,
    format: Format,
    pages: &[usize],
    group: usize,
    pixels: &mut [u8],
    control: &Control,
) -> Result<()> {
    with_file(path, control, |source| match format {
        Format::Png => png::pixels(source, pixels),
        Format::Jpeg => jpeg::pixels(source, pixels),
        Format::Tiff => tiff::pixels(source, pages, group, pixels, control),
    })
}
