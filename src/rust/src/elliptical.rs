//! The hard core of the elliptical cluster process, before it is fitted.

use cytopoint_engine::model::elliptical_cluster::{drop_close_pairs, estimate_hardcore};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::read_pattern;

#[extendr]
fn engine_onset_hardcore(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let patterns = Fields::new(&arguments)?.each("patterns", read_pattern)?;
        Ok(run(&context, |control| estimate_hardcore(&patterns, control))?.into())
    })
}

/// Whether each point stays.
#[extendr]
fn engine_drop_close(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let points = read_pattern(&arguments.list("pattern")?)?.cells.points;
        let (hardcore, seed) = (arguments.number("hardcore")?, arguments.seed()?);
        let stays = |control: &_| drop_close_pairs(&points, hardcore, &mut seed.stream(), control);
        Ok(run(&context, stays)?.into())
    })
}

extendr_module! {
    mod elliptical;
    fn engine_onset_hardcore;
    fn engine_drop_close;
}
