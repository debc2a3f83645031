//! Simulated studies, for the power of a comparison of groups.

use cytopoint_engine::inference::{PermutationTest, PowerStudy};
use cytopoint_engine::summary::Transform;
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::envelopes::read_weighting;
use crate::fields::{Fields, Record};
use crate::models::read_case;
use crate::summaries::read_request;

fn power<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let groups = arguments.each("groups", |group| group.each("subjects", read_case::<D>))?;
    let request = read_request(arguments)?;
    let mut functions = request.functions();
    if functions.is_empty() {
        functions.push((&[0.0], Transform::Identity));
    }
    let sizes = arguments.numbers("subjects")?.iter().zip(arguments.numbers("images")?);
    let study = PowerStudy {
        groups: &groups,
        request: &request,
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
        in_dimension!(arguments, power(&context, &arguments))
    })
}

extendr_module! {
    mod power;
    fn engine_power;
}
