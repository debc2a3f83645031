//! PNG, JPEG and TIFF files. The header is read first, so that the caller can refuse a large
//! image, or else provide the memory into which it is decoded.

mod jpeg;
mod png;
mod tiff;

use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use super::Sample;
use crate::runtime::Control;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    Png,
    Jpeg,
    Tiff,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Header {
    pub size: [usize; 2],
    /// Of one page, without opacity.
    pub channels: usize,
    /// Whether the channels are red, green and blue.
    pub colour: bool,
    /// Whether each pixel also has an opacity.
    pub opacity: bool,
    /// Of a stored value. Fewer than 8 are stretched to a byte, unless they index a palette.
    pub bits: usize,
    /// Whether zero is white in the file. The decoded values are turned round.
    pub inverted: bool,
    /// If the values are indices: all the reds, then the greens and the blues. A PNG is described
    /// by its colours, and gives its indices where there is room for only one channel.
    pub palette: Vec<u16>,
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
        Self {
            size,
            channels,
            colour: channels == 3,
            bits: 8,
            sample,
            pages: vec![0],
            ..Self::default()
        }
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

fn misfit() -> Error {
    damaged("Its parts do not fit together.")
}

/// The decoding crates may panic where a file contradicts itself. That is an error in the file,
/// so nothing is printed. A panic in this crate is a bug, and is reported as usual.
fn contained<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static DECODING: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let (report, folder) = (panic::take_hook(), Path::new(file!()).parent());
        panic::set_hook(Box::new(move |cause| {
            let place = cause.location().zip(folder);
            let own = place.is_some_and(|(at, folder)| Path::new(at.file()).starts_with(folder));
            if own || !DECODING.get() {
                report(cause);
            }
        }));
    });
    DECODING.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    DECODING.set(false);
    result.unwrap_or_else(|_| Err(damaged("Its decoder cannot make sense of it.")))
}

fn with_file<T>(
    path: &Path,
    control: &Control,
    read: impl FnOnce(Source) -> Result<T>,
) -> Result<T> {
    let source = BufReader::new(Watched { file: File::open(path).map_err(damaged)?, control });
    let result = contained(|| read(source));
    control.check()?;
    result
}

pub fn read_header(path: &Path, format: Format, control: &Control) -> Result<Header> {
    with_file(path, control, |source| match format {
        Format::Png => png::header(source),
        Format::Jpeg => jpeg::header(source),
        Format::Tiff => tiff::header(source),
    })
}

/// Decodes `pages` into `pixels`, laid out as an [`Image`](super::Image). Each `group` of
/// consecutive pages gives the channels of one slice. The opacity is kept if there is room for it.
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
