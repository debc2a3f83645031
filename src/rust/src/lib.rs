//! The bridge: R values to engine types and back, interrupts and progress. No statistics.
//!
//! Every entry point takes the context made by `engine_call()` in R as its first argument and
//! wraps its body in [`call::respond`].

mod call;
mod clusters;
mod clusters_shapes;
mod envelopes;
mod fields;
mod geometry;
mod groups;
mod models;
mod sampling;
mod summaries;

use extendr_api::prelude::*;

/// The dimension of the patterns that R hands over. The engine is generic in it.
const PLANE: usize = 2;

extendr_module! {
    mod cytopoint;
    use call;
    use clusters;
    use clusters_shapes;
    use envelopes;
    use geometry;
    use groups;
    use models;
    use sampling;
    use summaries;
}
