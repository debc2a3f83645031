//! Simulated studies, for the power of a comparison of groups.

use cytopoint_engine::inference::{PermutationTest, PowerStudy};
use cytopoint_engine::summary::Transform;
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::envelopes::read_weighting;
use crate::fields::Fields;
use crate::geometry::read_window;
use crate::in_dimension;
use crate::models::{read_model, read_simulation};
use crate::summaries::Statistics;

fn power<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let subject =
        |fields: &Fields| Ok((read_model::<D>(&fields.list("model")?)?, read_simulation(fields)?));
    let groups = arguments.each("groups", |group| group.each("subjects", subject))?;
    let statistics = Statistics::read(arguments)?;
    let mut functions = statistics.functions::<D>();
    if functions.is_empty() {
        functions.push((&[0.0], Transform::Identity));
    }
    let sizes = arguments.numbers("subjects")?.iter().zip(arguments.numbers("images")?);
    let study = PowerStudy {
        groups: &groups,
        window: &read_window(&arguments.list("window")?)?,
        statistics: &statistics.built_in,
        sizes: &sizes
            .map(|(&subjects, &images)| [subjects as usize, images as usize])
            .collect::<Vec<_>>(),
        test: PermutationTest {
            functions: &functions,
            weighting: read_weighting(arguments)?,
            permutations: arguments.count("nperm")?,
            alpha: arguments.number("alpha")?,
        },
    };
    let (block, seed) = (arguments.block()?, arguments.seed()?);
    Ok(run(context, |control| study.p_values(block, seed, control))?.concat().into())
}

#[extendr]
fn engine_power(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("window")?, power(&context, &arguments))
    })
}

extendr_module! {
    mod power;
    fn engine_power;
}
