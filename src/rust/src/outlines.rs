//! Drawn outlines.

use cytopoint_engine::geometry::{join_outlines, Drawn};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::read_points;

/// Takes all corners in a row, the `sizes` of the rings, and for each polygon its number of
/// `rings` and its sign. Gives corners and sizes.
#[extendr]
fn engine_join_outlines(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let mut corners = read_points::<2>(&fields)?.into_iter();
        let sizes = fields.numbers("sizes")?.iter();
        let mut rings = sizes.map(|&size| corners.by_ref().take(size as usize).collect());
        let polygons: Vec<_> = (fields.numbers("rings")?.iter().zip(fields.numbers("signs")?))
            .map(|(&count, &sign)| Drawn {
                rings: rings.by_ref().take(count as usize).collect(),
                negative: sign < 0.0,
            })
            .collect();
        let joined = run(&context, |control| join_outlines(&polygons, control))?;
        let axis = |axis: usize| joined.iter().flatten().map(|p| p[axis]).collect::<Vec<_>>();
        let sizes: Vec<_> = joined.iter().map(|ring| ring.len() as f64).collect();
        Ok(list!(x = axis(0), y = axis(1), sizes = sizes).into())
    })
}

extendr_module! {
    mod outlines;
    fn engine_join_outlines;
}
