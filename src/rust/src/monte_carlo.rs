//! The Monte Carlo test of a model. Curves are drawn in blocks, wherever R sends them, and handed
//! image by image to a tester that lives for one test.

use cytopoint_engine::inference::{equalise_scatter, Image, ImageTest, Score, StudyTester};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::envelopes::{read_settings, read_weighting, write_test};
use crate::fields::{Fields, Record};
use crate::models::{read_case, write_chain};
use crate::summaries::{read_draws, read_functions, read_request, write_draws};

pub fn read_images(fields: &Fields) -> Result<Vec<Image>> {
    let labels = fields.indices("subject")?.into_iter().zip(fields.indices("group")?);
    Ok(labels.map(|(subject, group)| Image { subject, group }).collect())
}

pub fn read_tester<const D: usize>(context: &Robj, fields: &Fields) -> Result<StudyTester> {
    let (images, statistics) = (read_images(fields)?, fields.lists("statistics")?);
    let (functions, family) = (read_functions::<D>(&statistics)?, fields.flag("family")?);
    let (nsim, weighting) = (fields.count("nsim")?, read_weighting(fields)?);
    let settings = read_settings(&fields.list("settings")?)?;
    run(context, |_| StudyTester::new(&images, &functions, nsim, settings, weighting, family))
}

fn draw_curves<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let request = read_request(&arguments.list("request")?)?;
    let case = read_case::<D>(&arguments.list("case")?)?;
    let (block, seed) = (arguments.block()?, arguments.seed()?.child(arguments.count("image")?));
    let (curves, chain, partial) = run(context, |control| {
        control.expect(block.len());
        let sampler = case.sampler(control)?;
        let curves = case.curves(&sampler, &request, block.clone(), seed, control)?;
        Ok((curves, sampler.check_chain(&block, seed)?, sampler.partial))
    })?;
    Ok(list!(curves = write_draws(&curves), chain = write_chain(chain), partial = partial).into())
}

#[extendr]
fn engine_draw_curves(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, draw_curves(&context, &arguments))
    })
}

#[extendr]
fn engine_start_test(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let design = Fields::new(&arguments)?.list("design")?;
        Ok(ExternalPtr::new(in_dimension!(design, read_tester(&context, &design))?).into())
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
        let mut draws: Vec<_> =
            arguments.each("blocks", read_draws)?.into_iter().flatten().collect();
        if arguments.optional("partial", Fields::flag)? == Some(true) {
            equalise_scatter(&mut draws);
        }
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
    fn engine_draw_curves;
    fn engine_start_test;
    fn engine_test_image;
    fn engine_finish_test;
}
