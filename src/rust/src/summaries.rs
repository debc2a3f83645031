//! Summary functions, as `engine_request()` in R describes them, and their curves.

use cytopoint_engine::runtime::malformed;
use cytopoint_engine::summary::{read_statistic, Curve, Estimators, Intensity, Request, Transform};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::read_pattern;

pub fn read_request<const D: usize>(fields: &Fields) -> Result<Request<D>> {
    let plain = Request::plain(fields.each("statistics", read_statistic)?);
    let Some(types) = fields.optional("types", Fields::count)? else { return Ok(plain) };
    let pairs = fields.indices("from")?.into_iter().zip(fields.indices("to")?);
    Ok(Request {
        types,
        pairs: pairs.map(Into::into).collect(),
        intensity: fields.within("intensity", Intensity::read)?,
        normpower: fields.number("normpower")?,
        ..plain
    })
}

/// The distances and the last step of each of the `statistics`. One of R's own has no such step.
pub fn read_functions<const D: usize>(all: &[Fields]) -> Result<Vec<(&[f64], Transform)>> {
    let transform = |own: &Fields| match own.text("name")? {
        "custom" => Ok(Transform::Identity),
        _ => read_statistic::<D>(own).map(|statistic| statistic.function.transform()),
    };
    all.iter().map(|own| Ok((own.numbers("r")?, transform(own)?))).collect()
}

/// The `values` and `size` of all curves, and the `length` and `power` of those of one draw.
pub fn write_draws(draws: &[Vec<Curve>]) -> List {
    let (all, first) = (draws.iter().flatten(), draws.iter().take(1).flatten());
    let mut values = all.clone().flat_map(|curve| &curve.values);
    let count = all.clone().map(|curve| curve.values.len()).sum();
    list!(
        values =
            Doubles::from_values((0..count).map(|_: usize| *values.next().unwrap_or(&f64::NAN))),
        size = all.map(|curve| curve.size).collect::<Vec<_>>(),
        length = first.clone().map(|curve| curve.values.len() as f64).collect::<Vec<_>>(),
        power = first.map(|curve| f64::from(curve.power)).collect::<Vec<_>>()
    )
}

pub fn read_draws(fields: &Fields) -> Result<Vec<Vec<Curve>>> {
    let (mut values, lengths) = (fields.numbers("values")?, fields.numbers("length")?);
    let shapes = lengths.iter().zip(fields.numbers("power")?);
    let mut curve = |(&size, (&length, &power)): (&f64, (&f64, &f64))| {
        let own;
        (own, values) = values
            .split_at_checked(length as usize)
            .ok_or_else(|| malformed("values", "longer"))?;
        Ok(Curve { values: own.to_vec(), size, power: power as i32 })
    };
    let draws = fields.numbers("size")?.chunks(lengths.len().max(1));
    draws.map(|sizes| sizes.iter().zip(shapes.clone()).map(&mut curve).collect()).collect()
}

fn summary<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let pattern = read_pattern::<D>(&arguments.list("pattern")?)?;
    let request = read_request(&arguments.list("request")?)?;
    let (curves, lonely) = run(context, |control| {
        Estimators::new(&request, &pattern.window, control)?.survey(pattern.cells, control)
    })?;
    let transforms: Vec<_> = request.functions().iter().map(|function| function.1).collect();
    let values = List::from_values(Transform::apply_all(&transforms, &curves));
    Ok(list!(values = values, curves = write_draws(&[curves]), lonely = lonely as f64).into())
}

fn poisson_curve<const D: usize>(arguments: &Fields) -> Result<Robj> {
    let statistic = read_statistic::<D>(&arguments.list("statistic")?)?;
    let intensity = arguments.number("intensity")?;
    Ok(Vec::from_iter(statistic.r.iter().map(|&r| statistic.function.poisson(r, intensity))).into())
}

/// The `values` of each statistic for each pair of types, and the `curves` that can be pooled.
#[extendr]
fn engine_summary(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("pattern")?.list("window")?, summary(&context, &arguments))
    })
}

/// The statistic of a Poisson process.
#[extendr]
fn engine_poisson_curve(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, poisson_curve(&arguments))
    })
}

extendr_module! {
    mod summaries;
    fn engine_summary;
    fn engine_poisson_curve;
}
