//! Windows and patterns, as `engine_window()` and `engine_pattern()` in R lay them out.

use std::sync::Arc;

pub use cytopoint_engine::geometry::read_points;
use cytopoint_engine::geometry::{
    repeated, Cells, Cuboid, Pattern, Point, Polygon, Raster, Tissue, Tree, Voxels, Window, AXES,
};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::fields::{write_indices, write_named, Fields, Record};

fn damaged() -> Error {
    Error::invalid("The pattern or window is damaged: its parts differ in length.")
}

pub fn write_points<const D: usize>(points: &[Point<D>]) -> Robj {
    let axis = |axis: usize| Robj::from(Doubles::from_values(points.iter().map(|p| p[axis])));
    List::from_pairs((0..D).map(|index| (AXES[index], axis(index))).collect::<Vec<_>>()).into()
}

pub fn read_window<const D: usize>(fields: &Fields) -> Result<Window<D>> {
    match fields.text("type")? {
        "polygonal" => Window::polygon(Polygon::from_rings(&fields.each("rings", read_points)?)?),
        "mask" => {
            let (columns, rows) = (fields.count("columns")?, fields.count("rows")?);
            let pixels = fields.get("pixels")?.as_logical_slice().unwrap_or_default();
            if pixels.len() != rows * columns {
                return Err(damaged());
            }
            Window::polygon(Polygon::from_mask(Cuboid::read(fields)?, rows, pixels, |p| p.0 > 0)?)
        }
        "prism" => {
            let frame = Cuboid::<3>::read(fields)?;
            Window::prism(read_window(&fields.list("outline")?)?, [frame.low()[2], frame.high()[2]])
        }
        "voxels" => Window::voxels(Voxels::read(fields)?),
        _ => Ok(Window::cuboid(Cuboid::read(fields)?)),
    }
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

pub fn read_covariates<const D: usize>(fields: &Fields) -> Result<Arc<[Raster<D>]>> {
    let rasters = fields.optional("covariates", |all, name| all.each(name, Raster::read))?;
    Ok(rasters.unwrap_or_default().into())
}

/// Besides points and a window it may have `types` as bytes, `trees` and `covariates`.
pub fn read_pattern<const D: usize>(fields: &Fields) -> Result<Pattern<D>> {
    let mut cells = Cells::from(read_points(fields)?);
    if fields.has("types") && !cells.points.is_empty() {
        let types = fields.get("types")?.as_raw_slice();
        cells.types =
            types.filter(|all| all.len() == cells.points.len()).ok_or_else(damaged)?.to_vec();
    }
    if fields.has("marks") && !cells.points.is_empty() {
        let marks = Some(fields.numbers("marks")?).filter(|all| all.len() == cells.points.len());
        cells.marks = marks.ok_or_else(damaged)?.to_vec();
    }
    cells.trees = fields.within("trees", read_trees)?.unwrap_or_default();
    let pattern = Pattern::new(cells, read_window(&fields.list("window")?)?)?;
    Ok(Pattern { covariates: read_covariates(fields)?, ..pattern })
}

/// A simulation, whose trees have all their parts and follow the order of its points.
pub fn write_cells<const D: usize>(Cells { points, types, trees, details, .. }: Cells<D>) -> List {
    let part = |of: fn(&Tree) -> Option<Point<2>>| {
        write_points(&Vec::from_iter(trees.iter().filter_map(of)))
    };
    list!(
        points = write_points(&points),
        types = write_indices(types.into_iter().map(usize::from)),
        base = part(|tree| tree.base),
        branch = part(|tree| tree.branch),
        ends = trees.iter().map(|tree| tree.ends.len() as f64).collect::<Vec<_>>(),
        details = write_named(details)
    )
}

fn check_pattern<const D: usize>(pattern: &Fields) -> Result<()> {
    read_pattern::<D>(pattern).map(drop)
}

/// Fails if the engine could not use one of the patterns.
#[extendr]
fn engine_check_patterns(_context: Robj, arguments: Robj) -> Robj {
    let check = |pattern: &Fields| in_dimension!(pattern.list("window")?, check_pattern(pattern));
    respond(|| Fields::new(&arguments)?.each("patterns", check).map(|_| true.into()))
}

fn repeated_points<const D: usize>(context: &Robj, fields: &Fields) -> Result<Robj> {
    let points = read_points::<D>(&fields.list("points")?)?;
    let indices = run(context, |control| repeated(&points, control))?;
    Ok(write_indices(indices.into_iter()))
}

/// The positions, from 1, of the points that lie on an earlier one.
#[extendr]
fn engine_repeated_points(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        in_dimension!(fields, repeated_points(&context, &fields))
    })
}

/// The outline of the tissue, and by how much to widen it.
#[extendr]
fn engine_tissue(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let cells = read_pattern::<2>(&fields.list("pattern")?)?.cells.points;
        let gap = fields.optional("gap", Fields::number)?;
        let Tissue { rings, margin, gap, cell_area } =
            run(&context, |control| Tissue::around(&cells, gap, control))?;
        let rings = List::from_values(rings.iter().map(|ring| write_points(ring)));
        Ok(list!(rings = rings, margin = margin, gap = gap, cell_area = cell_area).into())
    })
}

extendr_module! {
    mod geometry;
    fn engine_check_patterns;
    fn engine_repeated_points;
    fn engine_tissue;
}
