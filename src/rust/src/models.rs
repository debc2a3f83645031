//! Models and fits. A new family is registered in `read_model` and `read_fitter`.

pub mod elliptical;

use std::any::Any;

use cytopoint_engine::model::matern_hardcore::{MaternFitter, MaternHardcore};
use cytopoint_engine::model::poisson::{Poisson, PoissonFitter};
use cytopoint_engine::model::strauss_hardcore::{StraussFitter, StraussHardcore};
use cytopoint_engine::model::{simulate_many, ChainCheck, Fitter, Model, Simulation};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::Fields;
use crate::geometry::{read_pattern, read_raster, read_window, write_points};
use crate::summaries::read_correction;
use crate::{fibres, in_dimension, thinned_cox};

fn unknown_family<const D: usize>(family: &str) -> Error {
    Error::invalid(format!("This version of cytopoint has no model {family} in {D}D."))
}

/// What exists in space only, as the type that code generic in the dimension expects.
fn in_space<T: Any>(value: impl Any) -> Result<T> {
    let value: Box<dyn Any> = Box::new(value);
    value
        .downcast()
        .map(|value| *value)
        .map_err(|_| Error::invalid("This model is for 3D patterns."))
}

/// The same for what exists in the plane only.
fn in_plane<T: Any>(value: impl Any) -> Result<T> {
    in_space(value).map_err(|_| Error::invalid("This model is for 2D patterns."))
}

pub fn read_model<const D: usize>(fields: &Fields) -> Result<Box<dyn Model<D>>> {
    let value = |name| fields.number(name);
    Ok(match fields.text("family")? {
        "poisson" => Box::new(Poisson::new(value("intensity")?)?),
        "matern_hardcore" => {
            Box::new(MaternHardcore::new::<D>(value("intensity")?, value("hardcore")?)?)
        }
        "heights" | "nerve_fibres" => in_space(fibres::read_model(fields)?)?,
        "thinned_cox" => Box::new(thinned_cox::read_model::<D>(fields)?),
        "elliptical_cluster" => {
            in_plane(Box::new(elliptical::read_model(fields)?) as Box<dyn Model<2>>)?
        }
        "thinned_poisson" => Box::new(thinned_cox::read_driven(fields)?),
        "strauss_hardcore" => Box::new(
            StraussHardcore::new(
                value("beta")?,
                value("gamma")?,
                value("range")?,
                value("hardcore")?,
            )?
            .with_trend(fields.optional("trend", |fields, name| read_raster(&fields.list(name)?))?),
        ),
        other => return Err(unknown_family::<D>(other)),
    })
}

pub fn read_fitter<const D: usize>(fields: &Fields) -> Result<Box<dyn Fitter<D>>> {
    Ok(match fields.text("family")? {
        "poisson" => Box::new(PoissonFitter),
        "matern_hardcore" => Box::new(MaternFitter),
        "heights" | "nerve_fibres" => in_space(fibres::read_fitter(fields)?)?,
        "thinned_cox" => Box::new(thinned_cox::read_fitter(fields)?),
        "elliptical_cluster" => {
            in_plane(Box::new(elliptical::read_fitter(fields)?) as Box<dyn Fitter<2>>)?
        }
        "strauss_hardcore" => Box::new(StraussFitter {
            ranges: fields.optional("range", Fields::numbers)?.map(<[f64]>::to_vec),
            hardcore: fields.optional("hardcore", Fields::number)?,
            correction: read_correction(fields)?,
            grid: fields.optional("grid", Fields::count)?,
            bases: fields.each("bases", |basis| basis.each("rasters", read_raster))?,
        }),
        other => return Err(unknown_family::<D>(other)),
    })
}

pub fn read_simulation(fields: &Fields) -> Result<Simulation> {
    Ok(Simulation {
        count: fields.optional("n", Fields::count)?,
        steps: fields.optional("steps", Fields::count)?,
    })
}

pub fn write_chain(chain: Option<ChainCheck>) -> Robj {
    let doubt = |chain: ChainCheck| chain.doubt.into_iter().collect::<Vec<_>>();
    chain.map_or(().into(), |chain| list!(steps = chain.steps as f64, doubt = doubt(chain)).into())
}

fn check_model<const D: usize>(model: &Fields) -> Result<Robj> {
    read_model::<D>(model).map(|_| true.into())
}

fn intensity<const D: usize>(model: &Fields) -> Result<Robj> {
    Ok(read_model::<D>(model)?.intensity()?.into())
}

fn model_pcf<const D: usize>(arguments: &Fields) -> Result<Robj> {
    let model = read_model::<D>(&arguments.list("model")?)?;
    let values = arguments.numbers("r")?.iter().map(|&r| model.pair_correlation(r));
    Ok(values.collect::<Result<Vec<f64>>>()?.into())
}

fn simulate<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let model = read_model::<D>(&arguments.list("model")?)?;
    let window = read_window(&arguments.list("window")?)?;
    let (settings, block, seed) =
        (read_simulation(arguments)?, arguments.block()?, arguments.seed()?);
    let (patterns, chain) =
        run(context, |control| simulate_many(&*model, &window, settings, block, seed, control))?;
    let patterns = List::from_values(patterns.into_iter().map(|points| write_points(&points)));
    Ok(list!(patterns = patterns, chain = write_chain(chain)).into())
}

fn fit<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let fitter = read_fitter::<D>(&arguments.list("settings")?)?;
    let patterns = arguments.each("patterns", read_pattern)?;
    let fit = run(context, |control| fitter.fit(&patterns, control))?;
    let parameters: Vec<_> =
        fit.parameters.iter().map(|&(name, x)| (name, Robj::from(x))).collect();
    let details: Vec<_> = fit.details.into_iter().map(|(name, x)| (name, Robj::from(x))).collect();
    let (parameters, details) = (List::from_pairs(parameters), List::from_pairs(details));
    Ok(list!(parameters = parameters, details = details, cautions = fit.cautions).into())
}

#[extendr]
fn engine_check_model(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let model = Fields::new(&arguments)?.list("model")?;
        in_dimension!(model, check_model(&model))
    })
}

#[extendr]
fn engine_intensity(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let model = Fields::new(&arguments)?.list("model")?;
        in_dimension!(model, intensity(&model))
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
    use elliptical;
    fn engine_check_model;
    fn engine_intensity;
    fn engine_model_pcf;
    fn engine_simulate;
    fn engine_fit;
}
