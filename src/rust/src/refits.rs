//! Refits to simulations: for intervals, and for the calibration of a test.

use cytopoint_engine::inference::{Calibration, Estimate, FittedCases};
use cytopoint_engine::model::read_fitter;
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::read_covariates;
use crate::models::{read_case, write_chain};
use crate::monte_carlo::{read_images, read_tester};
use crate::summaries::read_request;

fn read_fitted<const D: usize>(fields: &Fields) -> Result<FittedCases<D>> {
    Ok(FittedCases {
        cases: fields.each("cases", read_case)?,
        covariates: fields.each("images", read_covariates)?,
        fitter: read_fitter(&fields.list("settings")?)?,
    })
}

fn write_estimate(estimate: Result<Estimate>) -> List {
    match estimate {
        Ok(Estimate { fit, smallest_distance }) => list!(
            names = fit.parameters.iter().map(|entry| entry.0).collect::<Vec<_>>(),
            values = fit.parameters.iter().map(|entry| entry.1).collect::<Vec<_>>(),
            trend = fit.detail("trend").to_vec(),
            cautions = fit.cautions,
            smallest_distance = smallest_distance
        ),
        Err(error) => list!(failure = error.to_string()),
    }
}

fn refit<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let fitted = read_fitted::<D>(&arguments.list("fit")?)?;
    let (block, seed) = (arguments.block()?, arguments.seed()?);
    let (estimates, chain) = run(context, |control| fitted.estimates(block, seed, control))?;
    let estimates = List::from_values(estimates.into_iter().map(write_estimate));
    Ok(list!(estimates = estimates, chain = write_chain(chain)).into())
}

fn calibrate<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let design = arguments.list("design")?;
    let places = arguments.indices("fit")?.into_iter().zip(arguments.indices("place")?);
    let calibration = Calibration::<D> {
        fits: arguments.each("fits", read_fitted)?,
        images: read_images(&design)?.into_iter().zip(places.map(<[usize; 2]>::from)).collect(),
        request: read_request(&design)?,
        simulations: design.count("nsim")?,
        tester: read_tester::<D>(context, &design)?,
    };
    let (block, seed) = (arguments.block()?, arguments.seed()?);
    let repetitions = run(context, |control| calibration.repetitions(block, seed, control))?;
    let repetitions =
        repetitions.into_iter().map(|one| list!(p_values = one.p_values, failures = one.failures));
    Ok(List::from_values(repetitions).into())
}

#[extendr]
fn engine_refit(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, refit(&context, &arguments))
    })
}

#[extendr]
fn engine_calibrate(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("design")?, calibrate(&context, &arguments))
    })
}

extendr_module! {
    mod refits;
    fn engine_refit;
    fn engine_calibrate;
}
