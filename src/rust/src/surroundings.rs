//! The surroundings of single cells, and the niches among them.

use cytopoint_engine::cluster::{assign_niches, fit_niches, NicheImage, Niches};
use cytopoint_engine::summary::{describe_cells, CellTable, Neighbourhood, Outline, TypedImage};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::{read_pattern, read_points, read_window};

fn read_neighbourhood(arguments: &Fields) -> Result<Neighbourhood> {
    Ok(match arguments.optional("neighbours", Fields::count)? {
        Some(rank) => Neighbourhood::Nearest(vec![rank]),
        None => Neighbourhood::Radii(vec![arguments.number("radius")?]),
    })
}

fn read_labels(image: &Fields) -> Result<&[u8]> {
    let labels = image.get("labels")?;
    Ok(if labels.len() == 0 { &[] } else { labels.as_raw_slice().unwrap_or_default() })
}

fn read_typed_image<const D: usize>(image: &Fields) -> Result<TypedImage<'_, D>> {
    let outline = image.optional("outline", |image, name| {
        let outline = image.list(name)?;
        Ok(match outline.count("dimension")? {
            2 => Outline::Planar(read_window(&outline)?),
            _ => Outline::Whole(read_window(&outline)?),
        })
    })?;
    Ok(TypedImage { pattern: read_pattern(image)?, labels: read_labels(image)?, outline })
}

fn cell_table<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let images = arguments.lists("images")?;
    let images = images.iter().map(read_typed_image::<D>).collect::<Result<Vec<_>>>()?;
    let targets = arguments.optional("to", Fields::indices)?.unwrap_or_default();
    let (types, neighbourhood) = (arguments.count("types")?, read_neighbourhood(arguments)?);
    let rows: usize = images.iter().map(|image| image.pattern.points().len()).sum();
    let outlines = usize::from(images.iter().any(|image| image.outline.is_some()));
    // The engine writes every row, straight into R's vectors, whose size R has bounded.
    let columns = |count: usize, kind: fn() -> Rtype| -> Vec<Robj> {
        (0..count).map(|_| Robj::alloc_vector(extendr_api::rtype_to_sxp(kind()), rows)).collect()
    };
    let mut whole = columns(targets.len() + 1, || Rtype::Integers);
    let mut real = columns(targets.len() + 1 + outlines, || Rtype::Doubles);
    let table = CellTable {
        whole: whole.iter_mut().map(|own| own.as_integer_slice_mut().unwrap_or_default()).collect(),
        real: real.iter_mut().map(|own| own.as_real_slice_mut().unwrap_or_default()).collect(),
    };
    let closeness = run(context, |control| {
        describe_cells(images, types, &targets, &neighbourhood, table, control)
    })?;
    Ok(list!(
        whole = List::from_values(whole),
        real = List::from_values(real),
        cells = closeness.iter().map(|own| own.cells).collect::<Vec<_>>(),
        totals = closeness.iter().map(|own| own.total).collect::<Vec<_>>()
    )
    .into())
}

#[extendr]
fn engine_cell_table(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, cell_table(&context, &arguments))
    })
}

fn read_niche_image<const D: usize>(image: &Fields) -> Result<NicheImage<'_, D>> {
    Ok(NicheImage { points: read_points(image)?, labels: read_labels(image)?, seed: image.seed()? })
}

fn niche_fits<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let images = arguments.lists("images")?;
    let images = images.iter().map(read_niche_image::<D>).collect::<Result<Vec<_>>>()?;
    let (types, neighbourhood) = (arguments.count("types")?, read_neighbourhood(arguments)?);
    let (weights, seed) = (arguments.numbers("weights")?, arguments.seed()?);
    let numbers: Vec<usize> = arguments.numbers("k")?.iter().map(|&k| k as usize).collect();
    let fits = run(context, |control| {
        fit_niches(&images, weights, (types, &neighbourhood), &numbers, seed, control)
    })?;
    let write = |Niches { centres, weights, stability }| {
        list!(
            centres = centres.into_iter().map(f64::from).collect::<Vec<_>>(),
            weights = weights,
            stability = stability.map_or(f64::NAN, |own| own.value),
            clear = stability.is_some_and(|own| own.clear)
        )
    };
    Ok(List::from_values(fits.into_iter().map(write)).into())
}

/// The niches for each number of them in `k`.
#[extendr]
fn engine_fit_niches(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, niche_fits(&context, &arguments))
    })
}

fn cell_niches<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let images = arguments.lists("images")?;
    let images = images.iter().map(read_niche_image::<D>).collect::<Result<Vec<_>>>()?;
    let (types, neighbourhood) = (arguments.count("types")?, read_neighbourhood(arguments)?);
    let centres: Vec<f32> = arguments.numbers("centres")?.iter().map(|&x| x as f32).collect();
    let found =
        run(context, |control| assign_niches(images, (types, &neighbourhood), &centres, control))?;
    let count = centres.len() / types;
    let number = |&niche: &u8| (usize::from(niche) < count).then_some(i32::from(niche) + 1);
    let niches = found.iter().flat_map(|image| &image.niches).map(number);
    let sizes = |side: usize| {
        let all = found.iter().flat_map(|image| &image.sizes);
        all.map(|sizes| f64::from(sizes[side])).collect::<Vec<_>>()
    };
    let mut column = Integers::new(found.iter().map(|image| image.niches.len()).sum());
    column.iter_mut().zip(niches).for_each(|(row, own)| *row = own.map_or(Rint::na(), Rint::from));
    Ok(list!(niche = column, counts = sizes(0), shuffled = sizes(1)).into())
}

/// The niche of each cell, and the cells of each niche in each image; the niches run fastest.
#[extendr]
fn engine_assign_niches(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, cell_niches(&context, &arguments))
    })
}

extendr_module! {
    mod surroundings;
    fn engine_assign_niches;
    fn engine_cell_table;
    fn engine_fit_niches;
}
