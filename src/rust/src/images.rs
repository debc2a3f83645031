//! Images: decoding, detection of cells and the weights of fields.

use std::path::Path;

use cytopoint_engine::error::check_size;
use cytopoint_engine::image::decode::{read_header, read_pixels, Format};
use cytopoint_engine::image::detect::{detect, Settings};
use cytopoint_engine::image::weights::{colour_moments, measure_fields, Grid, Measure};
use cytopoint_engine::image::{Image, Region, Sample};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{write_indices, Fields, Record};
use crate::geometry::write_points;

const SAMPLES: [(&str, Sample); 3] =
    [("byte", Sample::Byte), ("word", Sample::Word), ("float", Sample::Float)];
const FORMATS: [(&str, Format); 3] =
    [("png", Format::Png), ("jpeg", Format::Jpeg), ("tiff", Format::Tiff)];

/// A field that holds `N` finite numbers.
pub fn fixed<const N: usize>(fields: &Fields, name: &str) -> Result<[f64; N]> {
    let numbers = <[f64; N]>::try_from(fields.numbers(name)?).ok();
    numbers.filter(|numbers| numbers.iter().all(|number| number.is_finite())).ok_or_else(|| {
        Error::invalid(format!("The object is damaged: `{name}` must be {N} numbers."))
    })
}

pub fn counts<const N: usize>(fields: &Fields, name: &str) -> Result<[usize; N]> {
    Ok(fixed(fields, name)?.map(|number| number as usize))
}

pub fn singles(fields: &Fields, name: &str) -> Result<Vec<f32>> {
    Ok(fields.numbers(name)?.iter().map(|&number| number as f32).collect())
}

/// The pixels stay in R's memory.
pub fn read_image(fields: &Fields) -> Result<Image<'_>> {
    let bytes = fields.get("pixels")?.as_raw_slice().unwrap_or_default();
    let sample = fields.choice("sample", &SAMPLES)?;
    Image::new(counts(fields, "size")?, fields.count("channels")?, sample, bytes)
}

/// R passes the path as bytes, since it need not be UTF-8.
fn read_path(fields: &Fields) -> Result<&Path> {
    let bytes = fields.get("path")?.as_raw_slice().unwrap_or_default();
    #[cfg(unix)]
    let name = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes);
    #[cfg(not(unix))]
    let name = std::str::from_utf8(bytes).map_err(|cause| Error::invalid(cause.to_string()))?;
    Ok(Path::new(name))
}

#[extendr]
fn engine_image_header(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let (path, format) = (read_path(&fields)?, fields.choice("format", &FORMATS)?);
        let header = run(&context, |control| read_header(path, format, control))?;
        let sample = SAMPLES.iter().find(|known| Some(known.1) == header.sample);
        Ok(list!(
            size = header.size.map(|side| side as f64).to_vec(),
            channels = header.channels as f64,
            colour = header.colour,
            opacity = header.opacity,
            bits = header.bits as f64,
            inverted = header.inverted,
            palette = header.palette.iter().copied().map(f64::from).collect::<Vec<_>>(),
            sample = sample.map_or("other", |known| known.0),
            pages = write_indices(header.pages.iter().copied()),
            description = header.description.replace('\0', ""),
            resolution = header.resolution.unwrap_or([f64::NAN; 2]).to_vec(),
            unit = header.unit.unwrap_or(f64::NAN)
        )
        .into())
    })
}

/// Decodes into `pixels`, a raw vector that R has just made for this and shares with nothing.
#[extendr]
fn engine_image_decode(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let (path, format) = (read_path(&fields)?, fields.choice("format", &FORMATS)?);
        let (pages, group) = (fields.indices("pages")?, fields.count("group")?);
        let mut pixels = fields.get("pixels")?.clone();
        let bytes = pixels.as_raw_slice_mut().unwrap_or_default();
        run(&context, |control| read_pixels(path, format, &pages, group, bytes, control))?;
        Ok(pixels)
    })
}

#[extendr]
fn engine_detect_points(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let stored = fields.list("image")?;
        let image = read_image(&stored)?;
        let pixels = image.size().iter().product::<usize>() as f64;
        check_size("The number of pixels", pixels, 2.5e8, "Crop the image.")?;
        let single = |name| fields.optional(name, Fields::number).map(|n| n.map(|n| n as f32));
        let settings = Settings {
            mix: singles(&fields, "mix")?,
            spacing: fixed(&fields, "spacing")?,
            sign: single("sign")?,
            diameter: fields.optional("diameter", Fields::number)?,
            prominence: single("prominence")?,
            threshold: single("threshold")?,
        };
        let found = run(&context, |control| detect(&image, &settings, control))?;
        Ok(list!(
            points = write_points(&found.peaks.iter().map(|peak| peak.place).collect::<Vec<_>>()),
            sign = f64::from(found.sign),
            diameter = found.diameter.unwrap_or(f64::NAN),
            prominence = f64::from(found.prominence),
            threshold = f64::from(found.threshold)
        )
        .into())
    })
}

#[extendr]
fn engine_colour_moments(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let stored = fields.list("image")?;
        let (image, region) = (read_image(&stored)?, Region::new(fields.numbers("edges")?)?);
        let moments = run(&context, |control| colour_moments(&image, &region, control))?;
        Ok(list!(count = moments.count as f64, sums = moments.sums, products = moments.products)
            .into())
    })
}

fn read_measure(fields: &Fields, channels: usize) -> Result<Measure> {
    let function = singles(fields, "functions")?;
    Ok(match fields.text("kind")? {
        "area" => Measure::Area(function.chunks(channels + 1).map(<[f32]>::to_vec).collect()),
        "density" => Measure::Density { function, white: fields.number("white")? as f32 },
        _ => Measure::Intensity(function),
    })
}

#[extendr]
fn engine_measure_fields(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let fields = Fields::new(&arguments)?;
        let stored = fields.list("image")?;
        let (image, region) = (read_image(&stored)?, Region::new(fields.numbers("edges")?)?);
        let measure = read_measure(&fields.list("measure")?, image.channels())?;
        let grid = Grid {
            origin: counts(&fields, "origin")?,
            field: counts(&fields, "field")?,
            counts: counts(&fields, "counts")?,
        };
        let all =
            run(&context, |control| measure_fields(&image, &measure, &region, &grid, control))?;
        Ok(list!(
            amount = all.iter().map(|field| field.amount).collect::<Vec<_>>(),
            pixels = all.iter().map(|field| field.pixels as f64).collect::<Vec<_>>(),
            covered = all.iter().map(|field| field.covered).collect::<Vec<_>>()
        )
        .into())
    })
}

extendr_module! {
    mod images;
    fn engine_image_header;
    fn engine_image_decode;
    fn engine_detect_points;
    fn engine_colour_moments;
    fn engine_measure_fields;
}
