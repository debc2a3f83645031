//! Typed patterns and intensities, as `engine_cells()` in R lays them out.

use cytopoint_engine::geometry::{Pattern, Pixels};
use cytopoint_engine::summary::{Intensity, Transform, TypeEstimators, TypePlan};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use super::read_statistic;
use crate::call::{respond, run};
use crate::fields::Fields;
use crate::geometry::{read_cuboid, read_pattern};
use crate::in_dimension;

pub struct Cells<const D: usize> {
    pub pattern: Pattern<D>,
    pub labels: Vec<u8>,
    pub plan: TypePlan<D>,
}

fn damaged() -> Error {
    Error::invalid("The types or the intensity are damaged.")
}

fn read_pixels<const D: usize>(fields: &Fields) -> Result<Pixels<D>> {
    let counts = <[f64; D]>::try_from(fields.numbers("counts")?).map_err(|_| damaged())?;
    let values = fields.numbers("values")?.to_vec();
    Pixels::new(read_cuboid(fields)?, counts.map(|count| count as usize), values)
}

fn read_intensity<const D: usize>(fields: &Fields) -> Result<Intensity<D>> {
    Ok(match fields.text("kind")? {
        "kernel" => Intensity::Kernel(fields.numbers("sigma")?.to_vec()),
        "maps" => Intensity::Maps(fields.each("types", read_pixels)?),
        _ => Intensity::Values(fields.each("types", |own| Ok(own.numbers("values")?.to_vec()))?),
    })
}

pub fn read_cells<const D: usize>(fields: &Fields) -> Result<Cells<D>> {
    let pattern = read_pattern::<D>(&fields.list("pattern")?)?;
    let labels = match pattern.points.len() {
        0 => Vec::new(),
        _ => fields.get("labels")?.as_raw_slice().ok_or_else(damaged)?.to_vec(),
    };
    if labels.len() != pattern.points.len() {
        return Err(damaged());
    }
    let pairs = fields.indices("from")?.into_iter().zip(fields.indices("to")?);
    let plan = TypePlan {
        types: fields.count("types")?,
        pairs: pairs.map(|(from, to)| [from, to]).collect(),
        intensity: fields.optional("intensity", |all, name| read_intensity(&all.list(name)?))?,
        normpower: fields.number("normpower")?,
    };
    Ok(Cells { pattern, labels, plan })
}

fn type_summary<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let Cells { pattern: Pattern { points, window }, labels, plan } =
        read_cells::<D>(&arguments.list("cells")?)?;
    let statistics = arguments.each("statistics", read_statistic)?;
    let (curves, lonely) = run(context, |control| {
        let estimators = TypeEstimators::new(&statistics, &plan, &window, control)?;
        let types = estimators.split(&points, &labels);
        drop(points);
        let (types, lonely) = estimators.weigh(types, control)?;
        Ok((estimators.between(&types, control)?, lonely))
    })?;
    let transforms = statistics.iter().flat_map(|own| vec![own.transform::<D>(); plan.pairs.len()]);
    let values = Transform::apply_all(&transforms.collect::<Vec<_>>(), &curves);
    Ok(list!(
        values = List::from_values(values),
        sizes = curves.iter().map(|curve| curve.size).collect::<Vec<_>>(),
        lonely = lonely as f64
    )
    .into())
}

/// A curve for each statistic and pair of types.
#[extendr]
fn engine_type_summary(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, type_summary(&context, &arguments))
    })
}

extendr_module! {
    mod types;
    fn engine_type_summary;
}
