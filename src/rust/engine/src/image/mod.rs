//! Pixels: decoding, finding cells, weighting fields of view and aligning sections.
//!
//! Positions are in pixels from the top left corner, so the first pixel's centre is (0.5, 0.5).

pub mod align;
pub mod decode;
pub mod detect;
mod pixels;
mod region;
mod volume;
pub mod weights;

pub use pixels::{Image, Sample};
pub use region::Region;
pub use volume::Volume;
