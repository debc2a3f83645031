//! The bridge: R values to engine types and back, interrupts and progress. No statistics.
//!
//! Every entry point takes the context made by `engine_call()` in R as its first argument and
//! wraps its body in [`call::respond`].

#[cfg(target_os = "linux")]
mod allocator;
mod call;
mod clusters;
mod clusters_shapes;
mod crashes;
mod diagnosis;
mod elliptical;
mod envelopes;
mod fields;
mod geometry;
mod groups;
mod images;
mod images_align;
mod measures;
mod models;
mod monte_carlo;
mod outlines;
mod power;
mod refits;
mod sampling;
mod summaries;
mod surroundings;
mod thinned_cox;

use extendr_api::prelude::*;

extendr_module! {
    mod cytopoint;
    use clusters;
    use clusters_shapes;
    use crashes;
    use diagnosis;
    use envelopes;
    use elliptical;
    use geometry;
    use groups;
    use images;
    use images_align;
    use measures;
    use models;
    use monte_carlo;
    use outlines;
    use power;
    use refits;
    use sampling;
    use summaries;
    use surroundings;
    use thinned_cox;
}
