//! The bridge: R values to engine types and back, interrupts and progress. No statistics.
//!
//! Every entry point takes the context made by `engine_call()` in R as its first argument and
//! wraps its body in [`call::respond`].

mod call;
mod clusters;
mod clusters_shapes;
mod crashes;
mod diagnosis;
mod envelopes;
mod fibres;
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
mod thinned_cox;

use extendr_api::prelude::*;

/// Calls a function that is generic in the dimension, with that of the field `dimension`. R puts
/// it into every window and model, and checks that those of one call agree.
macro_rules! in_dimension {
    ($fields:expr, $function:ident($($argument:expr),*)) => {
        match $fields.count("dimension")? {
            2 => $function::<2>($($argument),*),
            3 => $function::<3>($($argument),*),
            _ => Err(cytopoint_engine::Error::invalid("The dimension must be 2 or 3.")),
        }
    };
}
pub(crate) use in_dimension;

extendr_module! {
    mod cytopoint;
    use clusters;
    use clusters_shapes;
    use crashes;
    use diagnosis;
    use envelopes;
    use fibres;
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
    use thinned_cox;
}
