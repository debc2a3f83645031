//! What the decoders share: the file that they read, and the header that they fill.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use crate::image::Sample;
use crate::runtime::Control;
use crate::Error;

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
    pub(super) fn flat(size: [usize; 2], channels: usize, sample: Option<Sample>) -> Self {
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

pub(super) const INCH: f64 = 25_400.0;
pub(super) const CENTIMETRE: f64 = 1e4;

/// The decoders cannot be cancelled, but their reading can fail.
pub(super) struct Watched<'a> {
    pub file: File,
    pub control: &'a Control,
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

pub(super) type Source<'a> = BufReader<Watched<'a>>;

pub(super) fn damaged(cause: impl Display) -> Error {
    Error::invalid(cause.to_string().replace('\n', " "))
}

pub(super) fn misfit() -> Error {
    damaged("Its parts do not fit together.")
}
