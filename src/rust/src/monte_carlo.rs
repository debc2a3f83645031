//! The Monte Carlo test of a model. Curves are drawn in blocks, wherever R sends them, and handed
//! image by image to a tester that lives for one test.

mod type_draws;

use cytopoint_engine::inference::{simulate_curves, Case, Image, ImageTest, Score, StudyTester};
use cytopoint_engine::summary::Curve;
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::envelopes::{read_settings, read_weighting, write_test};
use crate::fields::Fields;
use crate::geometry::read_pattern;
use crate::in_dimension;
use crate::models::{read_model, read_simulation, write_chain};
use crate::summaries::Statistics;

pub fn read_case<const D: usize>(fields: &Fields) -> Result<Case<D>> {
    Ok(Case {
        pattern: read_pattern(&fields.list("pattern")?)?,
        model: read_model(&fields.list("model")?)?,
        settings: read_simulation(fields)?,
    })
}

pub fn read_images(fields: &Fields) -> Result<Vec<Image>> {
    let labels = fields.indices("subject")?.into_iter().zip(fields.indices("group")?);
    Ok(labels.map(|(subject, group)| Image { subject, group }).collect())
}

pub fn read_tester<const D: usize>(fields: &Fields) -> Result<StudyTester> {
    let family = fields.optional("family", Fields::flag)?.unwrap_or(false);
    StudyTester::new(
        &read_images(fields)?,
        &Statistics::read(fields)?.functions::<D>(),
        fields.count("nsim")?,
        read_settings(&fields.list("settings")?)?,
        read_weighting(fields)?,
    )
    .map(|tester| tester.with_family(family))
}

/// The `values` and `size` of all curves, and the `length` and `power` of those of one draw.
fn write_draws(draws: &[Vec<Curve>]) -> Robj {
    let (all, first) = (draws.iter().flatten(), draws.iter().take(1).flatten());
    list!(
        values = all.clone().flat_map(|curve| &curve.values).copied().collect::<Vec<_>>(),
        size = all.map(|curve| curve.size).collect::<Vec<_>>(),
        length = first.clone().map(|curve| curve.values.len() as f64).collect::<Vec<_>>(),
        power = first.map(|curve| f64::from(curve.power)).collect::<Vec<_>>()
    )
    .into()
}

fn read_draws(fields: &Fields) -> Result<Vec<Vec<Curve>>> {
    let (mut values, lengths) = (fields.numbers("values")?, fields.numbers("length")?);
    let shapes = lengths.iter().zip(fields.numbers("power")?);
    let mut curve = |(&size, (&length, &power)): (&f64, (&f64, &f64))| {
        let own;
        (own, values) = values
            .split_at_checked(length as usize)
            .ok_or(Error::invalid("Curves are missing."))?;
        Ok(Curve { values: own.to_vec(), size, power: power as i32 })
    };
    let draws = fields.numbers("size")?.chunks(lengths.len().max(1));
    draws.map(|sizes| sizes.iter().zip(shapes.clone()).map(&mut curve).collect()).collect()
}

fn draw_curves<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let (statistics, case) =
        (Statistics::read(arguments)?, read_case::<D>(&arguments.list("case")?)?);
    let (block, seed) = (arguments.block()?, arguments.seed()?.child(arguments.count("image")?));
    let draws =
        run(context, |control| simulate_curves(&case, &statistics.built_in, block, seed, control))?;
    Ok(list!(curves = write_draws(&draws.curves), chain = write_chain(draws.chain)).into())
}

#[extendr]
fn engine_draw_curves(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, draw_curves(&context, &arguments))
    })
}

#[extendr]
fn engine_start_test(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let design = Fields::new(&arguments)?.list("design")?;
        Ok(ExternalPtr::new(in_dimension!(design, read_tester(&design))?).into())
    })
}

fn open_tester(arguments: &Fields) -> Result<ExternalPtr<StudyTester>> {
    ExternalPtr::try_from(arguments.get("tester")?)
        .map_err(|_| Error::invalid("No test is running."))
}

fn write_scores(scores: Vec<Score>) -> List {
    let column = |field: fn(&Score) -> f64| scores.iter().map(field).collect::<Vec<_>>();
    list!(r = column(|s| s.r), error = column(|s| s.error), spread = column(|s| s.spread))
}

#[extendr]
fn engine_test_image(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let tester = &mut *open_tester(&arguments)?;
        let draws: Vec<_> = arguments.each("blocks", read_draws)?.into_iter().flatten().collect();
        let (image, level) =
            (read_images(&arguments)?[0], arguments.optional("level", Fields::number)?);
        let ImageTest { test, scores } =
            run(&context, |control| tester.add(image, &draws, level, control))?;
        let scores = List::from_values(scores.into_iter().map(write_scores));
        Ok(list!(test = write_test(test), scores = scores).into())
    })
}

#[extendr]
fn engine_finish_test(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let tester = &mut *open_tester(&arguments)?;
        let levels = arguments.optional("levels", Fields::numbers)?.unwrap_or_default();
        let tests = run(&context, |control| tester.finish(levels, control))?;
        Ok(List::from_values(tests.into_iter().map(|test| test.map_or(().into(), write_test)))
            .into())
    })
}

extendr_module! {
    mod monte_carlo;
    use type_draws;
    fn engine_draw_curves;
    fn engine_start_test;
    fn engine_test_image;
    fn engine_finish_test;
}
