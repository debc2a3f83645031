//! The bridge: R values to engine types and back, interrupts and progress. No statistics.
//!
//! Every entry point takes the context made by `engine_call()` in R as its first argument and
//! wraps its body in [`call::respond`].

mod call;
mod fields;
mod sampling;

use extendr_api::prelude::*;

extendr_module! {
    mod cytopoint;
    use call;
    use sampling;
}
