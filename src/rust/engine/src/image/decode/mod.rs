//! PNG, JPEG and TIFF files. The header is read first, so that the caller can refuse a large
//! image, or else provide the memory into which it is decoded.

mod jpeg;
mod png;
mod source;
mod tiff;

use std::cell::Cell;
use std::fs::File;
use std::io::BufReader;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

pub use self::source::Header;
use self::source::{damaged, Source, Watched};
use crate::runtime::Control;
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Format {
    Png,
    Jpeg,
    Tiff,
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
