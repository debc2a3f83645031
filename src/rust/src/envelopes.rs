//! Global envelopes of given curves, and the Monte Carlo test of a model.

use cytopoint_engine::inference::{
    global_test, simulate_curves, test_images, Alternative, CurveSet, Draws, Envelope, GlobalTest,
    Image, ImageTest, Measure, TestSettings, Weighting,
};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::Fields;
use crate::geometry::read_pattern;
use crate::in_dimension;
use crate::models::{read_model, read_simulation, write_chain};
use crate::summaries::Statistics;

fn read_settings(fields: &Fields) -> Result<TestSettings> {
    let measures = [
        ("rank", Measure::Rank),
        ("erl", Measure::RankLength),
        ("cont", Measure::Continuous),
        ("area", Measure::Area),
        ("st", Measure::Studentised),
        ("qdir", Measure::DirectionalQuantile),
        ("integral", Measure::Integral),
    ];
    let alternatives = [
        ("two.sided", Alternative::TwoSided),
        ("less", Alternative::Less),
        ("greater", Alternative::Greater),
    ];
    Ok(TestSettings {
        measure: fields.choice("type", &measures)?,
        alternative: fields.choice("alternative", &alternatives)?,
        alpha: fields.number("alpha")?,
    })
}

pub fn read_weighting(fields: &Fields) -> Result<Weighting> {
    fields.choice("weights", &[("points", Weighting::Size), ("equal", Weighting::Equal)])
}

/// The lower (0) or upper (1) bounds of a band.
pub fn side(band: &[[f64; 2]], side: usize) -> Vec<f64> {
    band.iter().map(|bounds| bounds[side]).collect()
}

pub fn write_test(test: GlobalTest) -> Robj {
    let curves =
        test.envelopes.into_iter().map(|Envelope { r, observed, central, global, pointwise }| {
            list!(
                r = r,
                observed = observed,
                central = central,
                lower = side(&global, 0),
                upper = side(&global, 1),
                pointwise_lower = side(&pointwise, 0),
                pointwise_upper = side(&pointwise, 1)
            )
        });
    let p_interval = test.p_interval.map_or(().into(), |bounds| Robj::from(bounds.to_vec()));
    list!(p_value = test.p_value, p_interval = p_interval, curves = List::from_values(curves))
        .into()
}

#[extendr]
fn engine_global_envelope(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let settings = read_settings(&arguments.list("settings")?)?;
        let functions = arguments.lists("functions")?;
        let functions =
            functions.iter().map(|fields| Ok((fields.numbers("r")?, fields.numbers("values")?)));
        let functions: Vec<(&[f64], &[f64])> = functions.collect::<Result<_>>()?;
        let test = run(&context, |control| {
            let sets = functions.iter().map(|(r, values)| {
                CurveSet::new(r, &values.chunks(r.len()).collect::<Vec<_>>(), control)
            });
            global_test(&sets.collect::<Result<Vec<_>>>()?, settings, control)
        })?;
        Ok(write_test(test))
    })
}

/// Each image comes as a pattern with its model in `cases`, or as curves in `supplied`.
fn envelope_test<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let statistics = Statistics::read(arguments)?;
    let (settings, weighting) =
        (read_settings(&arguments.list("settings")?)?, read_weighting(arguments)?);
    let (simulations, seed) = (arguments.count("nsim")?, arguments.seed()?);
    let labels = arguments.indices("subject")?.into_iter().zip(arguments.indices("group")?);
    let images: Vec<Image> = labels.map(|(subject, group)| Image { subject, group }).collect();
    let mut supplied = arguments.optional("supplied", |all, name| {
        all.each(name, |image| statistics.read_supplied(image))
    })?;
    let cases = arguments.each("cases", |case| {
        let pattern = read_pattern::<D>(&case.list("pattern")?)?;
        Ok((pattern, read_model(&case.list("model")?)?, read_simulation(case)?))
    })?;

    let study = run(context, |control| {
        let draw = |index: usize| match &mut supplied {
            Some(images) => Ok(Draws { curves: std::mem::take(&mut images[index]), chain: None }),
            None => {
                let ((pattern, model, simulation), seed) = (&cases[index], seed.child(index));
                simulate_curves(
                    pattern,
                    &**model,
                    *simulation,
                    &statistics.built_in,
                    simulations,
                    seed,
                    control,
                )
            }
        };
        test_images(
            &images,
            &statistics.functions::<D>(),
            simulations,
            settings,
            weighting,
            draw,
            control,
        )
    })?;

    let images = study.images.into_iter().map(|image| match image {
        Ok(ImageTest { test, chain }) => {
            list!(test = write_test(test), chain = write_chain(chain))
        }
        Err(error) => list!(failure = error.kind(), message = error.to_string()),
    });
    let pooled = |test: Option<GlobalTest>| test.map_or(().into(), write_test);
    let groups = List::from_values(study.groups.into_iter().map(pooled));
    Ok(list!(images = List::from_values(images), groups = groups, all = pooled(study.all)).into())
}

#[extendr]
fn engine_envelope_test(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, envelope_test(&context, &arguments))
    })
}

extendr_module! {
    mod envelopes;
    fn engine_global_envelope;
    fn engine_envelope_test;
}
