//! Models and fits, of whichever family.

use cytopoint_engine::inference::Case;
use cytopoint_engine::model::{read_fitter, read_model, ChainCheck, Fit, Simulation};
use cytopoint_engine::summary::Correction;
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::fields::{write_named, Fields, Record};
use crate::geometry::{read_pattern, read_points, write_cells};

pub fn read_case<const D: usize>(fields: &Fields) -> Result<Case<D>> {
    let [count, steps] = ["n", "steps"].map(|name| fields.optional(name, Fields::count));
    Ok(Case {
        pattern: read_pattern(&fields.list("pattern")?)?,
        model: read_model(&fields.list("model")?)?,
        settings: Simulation { count: count?, steps: steps? },
    })
}

pub fn write_chain(chain: Option<ChainCheck>) -> Robj {
    let doubt = |chain: ChainCheck| chain.doubt.into_iter().collect::<Vec<_>>();
    chain.map_or(().into(), |chain| list!(steps = chain.steps as f64, doubt = doubt(chain)).into())
}

fn check_model<const D: usize>(model: &Fields) -> Result<Robj> {
    read_model::<D>(model).map(|_| true.into())
}

fn intensity<const D: usize>(context: &Robj, model: &Fields) -> Result<Robj> {
    let model = &*read_model::<D>(model)?;
    Ok(run(context, |control| model.intensity(control))?.into())
}

fn model_pcf<const D: usize>(arguments: &Fields) -> Result<Robj> {
    let model = read_model::<D>(&arguments.list("model")?)?;
    let values = arguments.numbers("r")?.iter().map(|&r| model.pair_correlation(r));
    Ok(values.collect::<Result<Vec<f64>>>()?.into())
}

fn given_others<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let Case { pattern, model, .. } = read_case::<D>(arguments)?;
    let (places, model) = (arguments.within("places", read_points)?, &*model);
    let correction = Correction::read(arguments)?;
    let rates = |control: &_| model.given_others(&pattern, places.as_deref(), correction, control);
    Ok(run(context, rates)?.into())
}

fn simulate<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let (case, block, seed) = (read_case::<D>(arguments)?, arguments.block()?, arguments.seed()?);
    let (patterns, chain) = run(context, |control| {
        let sampler = case.sampler(control)?;
        Ok((sampler.many(block.clone(), seed, control)?, sampler.check_chain(&block, seed)?))
    })?;
    let patterns = List::from_values(patterns.into_iter().map(write_cells));
    Ok(list!(patterns = patterns, chain = write_chain(chain)).into())
}

fn write_fit(Fit { parameters, compared, details, cautions }: Fit) -> List {
    list!(
        parameters = write_named(parameters),
        compared = write_named(compared),
        details = write_named(details),
        cautions = cautions
    )
}

fn fit<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let fitter = read_fitter::<D>(&arguments.list("settings")?)?;
    let patterns = arguments.each("patterns", read_pattern)?;
    Ok(write_fit(run(context, |control| fitter.fit(&patterns, control))?).into())
}

#[extendr]
fn engine_check_model(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let model = Fields::new(&arguments)?.list("model")?;
        in_dimension!(model, check_model(&model))
    })
}

#[extendr]
fn engine_intensity(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let model = Fields::new(&arguments)?.list("model")?;
        in_dimension!(model, intensity(&context, &model))
    })
}

#[extendr]
fn engine_model_pcf(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("model")?, model_pcf(&arguments))
    })
}

#[extendr]
fn engine_given_others(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("model")?, given_others(&context, &arguments))
    })
}

#[extendr]
fn engine_simulate(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("model")?, simulate(&context, &arguments))
    })
}

#[extendr]
fn engine_fit(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, fit(&context, &arguments))
    })
}

extendr_module! {
    mod models;
    fn engine_check_model;
    fn engine_intensity;
    fn engine_model_pcf;
    fn engine_given_others;
    fn engine_simulate;
    fn engine_fit;
}
