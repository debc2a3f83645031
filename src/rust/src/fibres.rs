//! The models of heights and of nerve fibres, which exist in space only.

use cytopoint_engine::model::heights::{HeightField, Heights, HeightsFitter};
use cytopoint_engine::model::nerve_fibres::{FibreFitter, NerveFibres, Spread, Tree};
use cytopoint_engine::model::{simulate_each, Fitter, Model};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{write_indices, Fields};
use crate::geometry::{read_points, read_window, write_points};
use crate::models::{read_simulation, write_chain};

fn read_field(fields: &Fields) -> Result<HeightField> {
    let value = |name| fields.number(name);
    HeightField::new(value("gamma")?, value("radius")?, value("half_height")?, value("hardcore")?)
}

fn read_positions(fields: &Fields) -> Result<Option<Vec<[f64; 2]>>> {
    fields.optional("at", |fields, name| read_points(&fields.list(name)?))
}

fn read_fibres(fields: &Fields) -> Result<NerveFibres> {
    let spread = |shape, mean| Spread::new(mean, fields.number(shape)?, fields.number(mean)?);
    Ok(NerveFibres {
        bases: read_positions(fields)?,
        base_intensity: fields.number("base_intensity")?,
        branch_length: spread("branch_shape", "branch_mean")?,
        concentration: fields.number("concentration")?,
        end_length: spread("end_shape", "end_mean")?,
        extra_ends: spread("extra_size", "extra_mean")?,
        field: read_field(fields)?,
    })
}

pub fn read_model(fields: &Fields) -> Result<Box<dyn Model<3>>> {
    Ok(if fields.text("family")? == "heights" {
        Box::new(Heights { field: read_field(fields)?, positions: read_positions(fields)? })
    } else {
        Box::new(read_fibres(fields)?)
    })
}

/// The lists `base`, `branch` and `end` each hold points and their `tree`.
fn read_trees(fields: &Fields) -> Result<Vec<Tree>> {
    let mut trees: Vec<Tree> = Vec::new();
    let mut read = |name, keep: fn(&mut Tree, [f64; 2])| {
        let part = fields.list(name)?;
        for (point, index) in read_points(&part)?.into_iter().zip(part.indices("tree")?) {
            trees.resize_with(trees.len().max(index + 1), Tree::default);
            keep(&mut trees[index], point);
        }
        Result::Ok(())
    };
    read("base", |tree, point| tree.base = Some(point))?;
    read("branch", |tree, point| tree.branch = Some(point))?;
    read("end", |tree, point| tree.ends.push(point))?;
    Ok(trees)
}

pub fn read_fitter(fields: &Fields) -> Result<Box<dyn Fitter<3>>> {
    let candidates = |name| fields.optional(name, Fields::numbers).map(|x| x.map(<[f64]>::to_vec));
    let heights = HeightsFitter {
        radii: candidates("radius")?,
        half_heights: candidates("half_height")?,
        hardcore: fields.optional("hardcore", Fields::number)?,
    };
    Ok(if fields.text("family")? == "heights" {
        Box::new(heights)
    } else {
        let margin = fields.optional("margin", Fields::number)?;
        Box::new(FibreFitter { trees: fields.each("trees", read_trees)?, margin, heights })
    })
}

/// As `engine_simulate`, with the trees that the end points belong to.
#[extendr]
fn engine_grow_fibres(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (model, window) =
            (read_fibres(&arguments.list("model")?)?, read_window(&arguments.list("window")?)?);
        let (settings, block, seed) =
            (read_simulation(&arguments)?, arguments.block()?, arguments.seed()?);
        let (forests, chain) = run(&context, |control| {
            simulate_each(&model, &window, settings, block, seed, control, |stream| {
                model.grow(&window, settings, stream, control)
            })
        })?;
        let patterns = forests.into_iter().map(|(forest, ends)| {
            list!(
                base = write_points(&forest.bases),
                branch = write_points(&forest.branches),
                end = write_points(&ends),
                tree = write_indices(forest.owners.iter().copied())
            )
        });
        Ok(list!(patterns = List::from_values(patterns), chain = write_chain(chain)).into())
    })
}

extendr_module! {
    mod fibres;
    fn engine_grow_fibres;
}
