//! Matérn-thinned processes: their descriptions, and what they offer beyond other models.

use cytopoint_engine::model::thinned_cox::{
    survivors, Kernel, Method, Theory, ThinnedCox, ThinnedCoxFitter, ThinnedPoisson,
};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::Fields;
use crate::geometry::{read_cuboid, read_points};
use crate::in_dimension;
use crate::summaries::{read_correction, read_divisor};

fn read_kernel(fields: &Fields) -> Result<Kernel> {
    fields.choice("kernel", &[("matern", Kernel::Matern), ("thomas", Kernel::Thomas)])
}

fn read_theory(fields: &Fields) -> Result<Theory> {
    fields.choice("theory", &[("exact", Theory::Exact), ("approximate", Theory::Approximate)])
}

pub fn read_model<const D: usize>(fields: &Fields) -> Result<ThinnedCox<D>> {
    let [kappa, scale, mu, hardcore] =
        ["kappa", "scale", "mu", "hardcore"].map(|name| fields.number(name));
    ThinnedCox::new(read_kernel(fields)?, kappa?, scale?, mu?, hardcore?)
}

pub fn read_driven(fields: &Fields) -> Result<ThinnedPoisson> {
    let image = fields.list("driving")?;
    let counts = [image.count("columns")?, image.count("rows")?];
    let hardcore = fields.number("hardcore")?;
    ThinnedPoisson::new(read_cuboid(&image)?, counts, image.numbers("values")?, hardcore)
}

pub fn read_fitter(fields: &Fields) -> Result<ThinnedCoxFitter> {
    let methods = [("M1", Method::Beyond), ("M2", Method::Reflected), ("M3", Method::Smoothed)];
    Ok(ThinnedCoxFitter {
        kernel: read_kernel(fields)?,
        hardcore: fields.optional("hardcore", Fields::number)?,
        method: fields.choice("method", &methods)?,
        theory: read_theory(fields)?,
        power: fields.number("q")?,
        rmin: fields.optional("rmin", Fields::number)?,
        rmax: fields.number("rmax")?,
        bandwidth: fields.optional("bandwidth", Fields::number)?,
        usual_bandwidth: fields.number("usual_bandwidth")?,
        correction: read_correction(fields)?,
        divisor: read_divisor(fields)?,
    })
}

fn moments<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let (model, theory) = (read_model::<D>(&arguments.list("model")?)?, read_theory(arguments)?);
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
        let model = read_driven(&Fields::new(&arguments)?.list("model")?)?;
        Ok(run(&context, |control| model.retention(control))?.into())
    })
}

/// The pair correlation of each place in `u` with the corresponding one in `v`.
#[extendr]
fn engine_driven_pcf(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let model = read_driven(&arguments.list("model")?)?;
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
