//! Global envelopes of given curves.

use cytopoint_engine::inference::{
    global_test, Alternative, CurveSet, Envelope, GlobalTest, Measure, Member, TestSettings,
};
use cytopoint_engine::summary::Weighting;
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{Fields, Record};

pub fn read_settings(fields: &Fields) -> Result<TestSettings> {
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
    let column = |field: fn(&Member) -> f64| test.members.iter().map(field).collect::<Vec<_>>();
    let members = list!(
        index = column(|own| (own.index + 1) as f64),
        p_value = column(|own| own.p_value),
        p_adjusted = column(|own| own.p_adjusted)
    );
    let curves = List::from_values(curves);
    list!(p_value = test.p_value, p_interval = p_interval, curves = curves, members = members)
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

extendr_module! {
    mod envelopes;
    fn engine_global_envelope;
}
