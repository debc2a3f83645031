//! Windows and patterns, as `engine_window()` and `engine_pattern()` in R lay them out.

use cytopoint_engine::geometry::{
    repeated, Cuboid, Pattern, Point, Polygon, Raster, Tissue, Window,
};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{write_indices, Fields};
use crate::in_dimension;

const AXES: [&str; 3] = ["x", "y", "z"];

fn damaged() -> Error {
    Error::invalid("The pattern or window is damaged: its parts differ in length.")
}

pub fn read_points<const D: usize>(fields: &Fields) -> Result<Vec<Point<D>>> {
    let axes = AXES[..D].iter().map(|axis| fields.numbers(axis)).collect::<Result<Vec<_>>>()?;
    if axes.iter().any(|axis| axis.len() != axes[0].len()) {
        return Err(damaged());
    }
    Ok((0..axes[0].len()).map(|index| std::array::from_fn(|axis| axes[axis][index])).collect())
}

pub fn write_points<const D: usize>(points: &[Point<D>]) -> Robj {
    let axis = |axis: usize| Robj::from(Doubles::from_values(points.iter().map(|p| p[axis])));
    List::from_pairs((0..D).map(|index| (AXES[index], axis(index))).collect::<Vec<_>>()).into()
}

pub fn read_cuboid<const D: usize>(fields: &Fields) -> Result<Cuboid<D>> {
    let corner = |name| Point::<D>::try_from(fields.numbers(name)?).map_err(|_| damaged());
    Cuboid::new(corner("low")?, corner("high")?)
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
            Window::polygon(Polygon::from_mask(read_cuboid(fields)?, rows, pixels, |p| p.0 > 0)?)
        }
        _ => Ok(Window::cuboid(read_cuboid(fields)?)),
    }
}

pub fn read_pattern<const D: usize>(fields: &Fields) -> Result<Pattern<D>> {
    Pattern::new(read_points(fields)?, read_window(&fields.list("window")?)?)
}

pub fn read_raster<const D: usize>(fields: &Fields) -> Result<Raster<D>> {
    let counts = [fields.count("side")?; D];
    Raster::new(read_cuboid(fields)?, counts, fields.numbers("values")?.to_vec())
}

fn check_pattern<const D: usize>(pattern: &Fields) -> Result<Robj> {
    read_pattern::<D>(pattern).map(|_| true.into())
}

/// Fails if the engine could not use the pattern.
#[extendr]
fn engine_check_pattern(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let pattern = Fields::new(&arguments)?.list("pattern")?;
        in_dimension!(pattern.list("window")?, check_pattern(&pattern))
    })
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
        let cells = read_pattern::<2>(&fields.list("pattern")?)?.points;
        let gap = fields.optional("gap", Fields::number)?;
        let Tissue { rings, margin, gap, cell_area } =
            run(&context, |control| Tissue::around(&cells, gap, control))?;
        let rings = List::from_values(rings.iter().map(|ring| write_points(ring)));
        Ok(list!(rings = rings, margin = margin, gap = gap, cell_area = cell_area).into())
    })
}

extendr_module! {
    mod geometry;
    fn engine_check_pattern;
    fn engine_repeated_points;
    fn engine_tissue;
}
