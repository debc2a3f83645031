//! Single numbers for each image or subject: colocalisation, and the tests on any such measures.

use cytopoint_engine::geometry::Point;
use cytopoint_engine::inference::{adjust_family, effects, test_scalars, Design, Table};
use cytopoint_engine::summary::{colocalise, typical_reaches, Neighbourhood};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::read_points;

fn damaged() -> Error {
    Error::invalid("The measures are damaged: their parts differ in length.")
}

/// The `group` and `block` of each subject, with any `covariates` (a matrix) and `slope`.
pub fn read_design(fields: &Fields) -> Result<Design> {
    let groups = fields.indices("group")?;
    let covariates = fields.optional("covariates", Fields::numbers)?.unwrap_or_default();
    let covariates = covariates.chunks(groups.len().max(1)).map(<[f64]>::to_vec).collect();
    let slope = fields.optional("slope", Fields::numbers)?.map(<[f64]>::to_vec);
    Design::with_columns(groups, &fields.indices("block")?, covariates, slope)
}

/// A design with the `weights` of its subjects, and `values` with a column for each subject.
fn read_table(fields: &Fields) -> Result<Table> {
    let (values, weights) = (fields.numbers("values")?, fields.numbers("weights")?.to_vec());
    let count = fields.indices("group")?.len();
    if weights.len() != count || values.is_empty() || values.len() % count.max(1) != 0 {
        return Err(damaged());
    }
    let design = read_design(fields)?;
    Ok(Table {
        values: values.chunks(values.len() / count).map(Vec::from).collect(),
        weights,
        design,
    })
}

#[extendr]
fn engine_test_measures(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (tables, seed) = (arguments.each("tables", read_table)?, arguments.seed()?);
        let (permutations, alpha) = (arguments.count("nperm")?, arguments.number("alpha")?);
        let jointly = arguments.flag("jointly")?;
        let tests = run(&context, |control| {
            test_scalars(&tables, permutations, alpha, jointly, seed, control)
        })?;
        let enumerated = tests.enumerated.iter().map(|count| count.unwrap_or(0) as f64);
        Ok(list!(
            contrast = tests.contrasts,
            critical = tests.critical,
            p_value = tests.p_values,
            p_adjusted = tests.p_adjusted,
            enumerated = enumerated.collect::<Vec<_>>(),
            joint = tests.joint
        )
        .into())
    })
}

#[extendr]
fn engine_effects(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let Table { values, weights, design } =
            read_table(&Fields::new(&arguments)?.list("table")?)?;
        let found = effects(values, weights, &design)?;
        Ok(list!(
            difference = found.iter().map(|own| own.difference).collect::<Vec<_>>(),
            error = found.iter().map(|own| own.variance.sqrt()).collect::<Vec<_>>(),
            freedom = found.iter().map(|own| own.freedom).collect::<Vec<_>>()
        )
        .into())
    })
}

/// Each of the `tests` has the `statistics` of the data and its permutations, and its `set`.
#[extendr]
fn engine_adjust_family(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let read = |test: &Fields| Ok((test.numbers("statistics")?.to_vec(), test.count("set")?));
        let (statistics, sets): (_, Vec<_>) =
            Fields::new(&arguments)?.each("tests", read)?.into_iter().unzip();
        Ok(run(&context, |_| Ok(adjust_family(statistics, &sets)))?.into())
    })
}

fn colocalisation<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let images: Vec<(Vec<Point<D>>, Vec<u8>)> = arguments.each("images", |image| {
        let labels = image.get("labels")?.as_raw_slice().unwrap_or_default();
        Ok((read_points(image)?, labels.to_vec()))
    })?;
    let neighbourhood = match arguments.optional("neighbours", Fields::indices)? {
        Some(ranks) => Neighbourhood::Nearest(ranks.iter().map(|rank| rank + 1).collect()),
        None => Neighbourhood::Radii(arguments.numbers("radius")?.to_vec()),
    };
    let pairs = arguments.indices("from")?.into_iter().zip(arguments.indices("to")?);
    let (pairs, types): (Vec<_>, _) = (pairs.map(Into::into).collect(), arguments.count("types")?);
    let found =
        run(context, |control| colocalise(&images, types, &pairs, &neighbourhood, control))?;
    Ok(list!(
        observed = Doubles::from_values(found.iter().map(|own| own.observed)),
        expected = Doubles::from_values(found.iter().map(|own| own.expected)),
        variance = Doubles::from_values(found.iter().map(|own| own.variance))
    )
    .into())
}

/// The joins of each pair of types, at each level, in each image; the pairs run fastest.
#[extendr]
fn engine_colocalisation(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, colocalisation(&context, &arguments))
    })
}

fn reaches<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let (images, rank) = (arguments.each("images", read_points::<D>)?, arguments.count("rank")?);
    Ok(run(context, |control| typical_reaches(&images, rank, control))?.into())
}

#[extendr]
fn engine_typical_reaches(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, reaches(&context, &arguments))
    })
}

extendr_module! {
    mod measures;
    fn engine_adjust_family;
    fn engine_colocalisation;
    fn engine_effects;
    fn engine_test_measures;
    fn engine_typical_reaches;
}
