//! Decodes arbitrary bytes as `read_image()` does. A panic in the engine, a crash, a hang or a
//! large allocation is a finding.
#![no_main]

use cytopoint_engine::image::decode::{read_header, read_pixels, Format};
use cytopoint_engine::runtime::Control;

/// In place of the package's limit, so that runs are quick and larger allocations stand out.
const MOST_BYTES: usize = 1 << 20;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let format = match bytes.first() {
        Some(0x89) => Format::Png,
        Some(0xff) => Format::Jpeg,
        _ => Format::Tiff,
    };
    let path = std::env::temp_dir().join(format!("cytopoint-fuzz-{}", std::process::id()));
    std::fs::write(&path, bytes).expect("the temporary folder is writable");
    let control = Control::default();
    let Ok(header) = read_header(&path, format, &control) else { return };
    let Some(sample) = header.sample else { return };
    // The length chooses between an image and a mask, and between slices and channels.
    let channels = header.channels + usize::from(header.opacity && bytes.len() & 1 == 0);
    let group = if bytes.len() & 2 == 0 { 1 } else { header.pages.len() };
    let factors = [header.size[0], header.size[1], channels, header.pages.len()];
    let length = factors.into_iter().try_fold(sample.bytes(), usize::checked_mul);
    if let Some(length) = length.filter(|&length| length <= MOST_BYTES) {
        let _ = read_pixels(&path, format, &header.pages, group, &mut vec![0; length], &control);
    }
});
