//! Cells, windows, rasters and edge weights.

mod covariance;
mod cuboid;
mod edges;
mod interior;
mod isotropic;
mod lattice;
mod mask;
mod overlaps;
mod overlay;
mod pattern;
mod point;
mod polygon;
mod pyramid;
mod raster;
mod repeats;
mod runs;
mod shifted;
mod shifter;
mod solid_covariance;
#[cfg(test)]
pub(crate) mod solid_tests;
mod sphere;
#[cfg(test)]
pub(crate) mod tests;
mod tiles;
mod tissue;
mod translation;
mod voxels;
mod window;

pub use cuboid::Cuboid;
pub use interior::Interior;
pub use isotropic::IsotropicWeights;
pub use lattice::lattice;
pub use overlay::{join_outlines, Drawn};
pub use pattern::{by_type, read_points, Cells, Details, Pattern, Tree, AXES};
pub use point::{
    ball_overlap, ball_radius, ball_volume, difference, lens_volume, norm_squared, sphere_area,
    Point,
};
pub use polygon::Polygon;
pub use raster::Raster;
pub use repeats::repeated;
pub use tissue::Tissue;
pub use translation::TranslationWeights;
pub use voxels::Voxels;
pub use window::{planar, Window};

/// Edge weights are capped, as in spatstat, so that no single pair dominates an estimate.
pub const MAX_EDGE_WEIGHT: f64 = 100.0;
