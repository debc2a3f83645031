//! Alignment of sections, and views of an image through a map.

use cytopoint_engine::error::check_size;
use cytopoint_engine::image::align::{align, refine_field, Map, Settings, Shifts, LEAST_QUALITY};
use cytopoint_engine::image::Volume;
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::{read_points, write_points};
use crate::images::{counts, fixed, read_image, singles};

fn read_map(fields: &Fields) -> Result<Map> {
    let shifts = |local: Fields| {
        let along = [singles(&local, "x")?, singles(&local, "y")?];
        Shifts::new(local.number("spacing")?, counts(&local, "counts")?, along)
    };
    let local = fields.optional("local", Fields::list)?.map(shifts).transpose()?;
    Ok(Map::from_columns(&fixed(fields, "matrix")?, local))
}

fn doubles(volume: &Volume) -> Vec<f64> {
    volume.values.iter().copied().map(f64::from).collect()
}

fn write_shifts(shifts: &Shifts) -> Robj {
    let [x, y] = &shifts.along;
    let counts = vec![x.size[0] as f64, x.size[1] as f64];
    list!(spacing = shifts.spacing, counts = counts, x = doubles(x), y = doubles(y)).into()
}

#[extendr]
fn engine_align_sections(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let stored = [fields.list("reference")?, fields.list("lookup")?];
        let (reference, lookup) = (read_image(&stored[0])?, read_image(&stored[1])?);
        let settings = Settings {
            rigid: fields.flag("rigid")?,
            local: fields.flag("local")?,
            mirrored: fields.flag("mirrored")?,
            scale: fields.number("scale")?,
        };
        let found = run(&context, |control| align(&reference, &lookup, settings, control))?;
        Ok(list!(
            matrix = [found.map.linear.as_slice(), found.map.offset.as_slice()].concat(),
            local = found.map.local.as_ref().map_or(Robj::from(()), write_shifts),
            quality = found.quality,
            failed = found.quality < LEAST_QUALITY
        )
        .into())
    })
}

#[extendr]
fn engine_map_points(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let (map, points) = (read_map(&fields.list("map")?)?, read_points::<2>(&fields)?);
        Ok(write_points(&points.into_iter().map(|point| map.apply(point)).collect::<Vec<_>>()))
    })
}

#[extendr]
fn engine_refine_field(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let stored = [fields.list("reference")?, fields.list("lookup")?];
        let (reference, lookup) = (read_image(&stored[0])?, read_image(&stored[1])?);
        let map = read_map(&fields.list("map")?)?;
        let (corner, sides) = (fixed(&fields, "corner")?, fixed(&fields, "sides")?);
        let (shift, correlation) = run(&context, |control| {
            refine_field(&reference, &lookup, &map, corner, sides, control)
        })?;
        Ok(list!(shift = shift.to_vec(), correlation = correlation).into())
    })
}

/// The rectangle from `corner` with the given `sides`, as `size` pixels: x varies fastest, then y
/// and the channel. With a `map`, the rectangle is in the reference and the image is the look-up.
#[extendr]
fn engine_image_view(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let stored = fields.list("image")?;
        let image = read_image(&stored)?;
        let image = image.slice(fields.count("slice")?.clamp(1, image.size()[2]) - 1);
        let map = fields.optional("map", Fields::list)?.map(|map| read_map(&map)).transpose()?;
        let (corner, sides) = (fixed::<2>(&fields, "corner")?, fixed::<2>(&fields, "sides")?);
        let size = counts::<2>(&fields, "size")?;
        let values = size[0] as f64 * size[1] as f64 * image.channels() as f64;
        check_size("The number of values in a view", values, 2e8, "Show fewer channels.")?;
        let place = |at: [f64; 2]| {
            let place =
                [0, 1].map(|axis| corner[axis] + at[axis] * sides[axis] / size[axis] as f64);
            map.as_ref().map_or(place, |map| map.apply(place))
        };
        let fineness = ((sides[0] / size[0] as f64).round() as usize).clamp(1, 3);
        let views = run(&context, |control| {
            let view = |channel| image.view(channel, size, fineness, place, control);
            (0..image.channels()).map(view).collect::<Result<Vec<_>>>()
        })?;
        Ok(views.iter().flat_map(doubles).collect::<Vec<_>>().into())
    })
}

extendr_module! {
    mod images_align;
    fn engine_align_sections;
    fn engine_map_points;
    fn engine_refine_field;
    fn engine_image_view;
}
