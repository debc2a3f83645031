//! Matérn-thinned processes: what they offer beyond other models.

use cytopoint_engine::model::thinned_cox::{survivors, Theory, ThinnedCox, ThinnedPoisson};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::read_points;

fn moments<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let (model, theory) =
        (ThinnedCox::<D>::read(&arguments.list("model")?)?, Theory::read(arguments)?);
    let (r, bandwidth) =
        (arguments.numbers("r")?, arguments.optional("bandwidth", Fields::number)?);
    let (retention, intensity, pcf) = run(context, |control| {
        let moments = model.moments(theory)?;
        let pcf = match bandwidth {
            Some(half_width) => moments.smoothed(r, half_width, control),
            None => moments.curve(r, control),
        };
        Ok((moments.retention(), moments.intensity(), pcf?))
    })?;
    Ok(list!(retention = retention, intensity = intensity, pcf = pcf).into())
}

fn thin<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let points = read_points::<D>(&arguments.list("points")?)?;
    let (hardcore, seed) = (arguments.number("hardcore")?, arguments.seed()?);
    Ok(run(context, |control| survivors(&points, hardcore, &mut seed.stream(), control))?.into())
}

/// The retention probability, the intensity, and the pair correlation at `r`.
#[extendr]
fn engine_cox_moments(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("model")?, moments(&context, &arguments))
    })
}

/// Whether each point survives.
#[extendr]
fn engine_thin(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, thin(&context, &arguments))
    })
}

#[extendr]
fn engine_driven_retention(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let model = ThinnedPoisson::read(&Fields::new(&arguments)?.list("model")?)?;
        Ok(run(&context, |control| model.retention(control))?.into())
    })
}

/// The pair correlation of each place in `u` with the corresponding one in `v`.
#[extendr]
fn engine_driven_pcf(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let model = ThinnedPoisson::read(&arguments.list("model")?)?;
        let (u, v) = (read_points(&arguments.list("u")?)?, read_points(&arguments.list("v")?)?);
        let values = run(&context, |control| {
            let value = |(&u, &v)| control.check().map(|()| model.pair_correlation_of([u, v]));
            u.iter().zip(&v).map(value).collect::<Result<Vec<f64>>>()
        })?;
        Ok(values.into())
    })
}

extendr_module! {
    mod thinned_cox;
    fn engine_cox_moments;
    fn engine_thin;
    fn engine_driven_retention;
    fn engine_driven_pcf;
}
