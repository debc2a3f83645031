//! Draws under random labelling and the inhomogeneous Poisson process.

use cytopoint_engine::inference::{Null, TypeCase};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use super::write_draws;
use crate::call::{respond, run};
use crate::fields::Fields;
use crate::in_dimension;
use crate::models::{read_model, read_simulation, write_chain};
use crate::summaries::types::{read_cells, Cells};
use crate::summaries::Statistics;

fn read_null<const D: usize>(fields: &Fields) -> Result<Null<D>> {
    Ok(match fields.text("kind")? {
        "random_labelling" => Null::Labelling,
        "poisson" => Null::Poisson { fixed_counts: fields.flag("fixed")? },
        _ => Null::Model(read_model(&fields.list("model")?)?, read_simulation(fields)?),
    })
}

fn draw_types<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let Cells { pattern, labels, plan } = read_cells::<D>(&arguments.list("cells")?)?;
    let case = TypeCase { pattern, labels, plan, null: read_null(&arguments.list("null")?)? };
    let statistics = Statistics::read(arguments)?.built_in;
    let (block, seed) = (arguments.block()?, arguments.seed()?.child(arguments.count("image")?));
    let (curves, chain) = run(context, |control| {
        let curves = case.curves(&statistics, block.clone(), seed, control)?;
        let chain = match &case.null {
            Null::Model(model, settings) if block.start == 0 => {
                model.check_chain(&case.pattern.window, *settings, seed.child(1), control)?
            }
            _ => None,
        };
        Ok((curves, chain))
    })?;
    Ok(list!(curves = write_draws(&curves), chain = write_chain(chain)).into())
}

#[extendr]
fn engine_draw_types(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, draw_types(&context, &arguments))
    })
}

extendr_module! {
    mod type_draws;
    fn engine_draw_types;
}
