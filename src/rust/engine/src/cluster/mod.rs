//! Generalized single linkage and the shapes of clusters (Handl, Hirsch and Schmidt).
//!
//! Points give a [`SpanningTree`], the tree gives a [`Linkage`], and that gives a [`Partition`]
//! under each [`Rule`]. A cluster's points give its [`PrincipalAxes`] and its [`Shape`].

mod axes;
mod cartilage;
mod detection;
mod ellipsoid;
mod linkage;
mod niches;
mod partition;
mod scenario;
mod sets;
mod shape;
mod short_edges;
mod spanning;
mod threshold;
mod tuning;

pub use axes::PrincipalAxes;
pub use cartilage::Arrangement;
pub use detection::Truth;
pub use ellipsoid::Ellipsoid;
pub use linkage::{Link, Linkage, Rule};
pub use niches::{assign_niches, fit_niches, Assignment, NicheImage, Niches, Stability};
pub use partition::{Edge, Partition};
pub use scenario::{Body, Realisation, Scenario};
pub use shape::{cluster_shapes, Shape};
pub use short_edges::short_edges;
pub use spanning::SpanningTree;
pub use threshold::{suggest_threshold, Threshold};
pub use tuning::{tune_rule, Example, Family};
