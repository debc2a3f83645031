//! The elliptical cluster process: its descriptions, and what it offers beyond other models.

use cytopoint_engine::model::elliptical_cluster::{
    drop_close_pairs, estimate_hardcore, EllipticalCluster, EllipticalFitter, Estimator, Parameters,
};
use cytopoint_engine::model::simulate_each;
use cytopoint_engine::runtime::Stream;
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use super::read_simulation;
use crate::call::{respond, run};
use crate::fields::Fields;
use crate::geometry::{read_pattern, read_window, write_points};

pub fn read_model(fields: &Fields) -> Result<EllipticalCluster> {
    EllipticalCluster::new(Parameters::by_name(|name| fields.number(name))?)
}

pub fn read_fitter(fields: &Fields) -> Result<EllipticalFitter> {
    let estimators = [("corrected", Estimator::Corrected), ("paper", Estimator::Paper)];
    Ok(EllipticalFitter {
        hardcore: fields.number("hardcore")?,
        link: fields.number("link")?,
        estimator: fields.choice("estimator", &estimators)?,
        seed: fields.seed()?,
    })
}

/// Patterns with their ellipses.
#[extendr]
fn engine_simulate_ellipses(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let model = read_model(&arguments.list("model")?)?;
        let window = read_window(&arguments.list("window")?)?;
        let (settings, block, seed) =
            (read_simulation(&arguments)?, arguments.block()?, arguments.seed()?);
        let (patterns, _) = run(&context, |control| {
            let realise =
                |stream: &mut Stream| model.realise(&window, settings.count, stream, control);
            simulate_each(&model, &window, settings, block, seed, control, realise)
        })?;
        let patterns = patterns.into_iter().map(|(points, clustering)| {
            let columns = clustering.columns().map(|(name, values)| (name, Robj::from(values)));
            list!(points = write_points(&points), clustering = List::from_pairs(columns.to_vec()))
        });
        Ok(List::from_values(patterns).into())
    })
}

#[extendr]
fn engine_onset_hardcore(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let patterns = Fields::new(&arguments)?.each("patterns", read_pattern)?;
        Ok(run(&context, |control| estimate_hardcore(&patterns, control))?.into())
    })
}

/// Whether each point stays.
#[extendr]
fn engine_drop_close(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let points = read_pattern(&arguments.list("pattern")?)?.points;
        let (hardcore, seed) = (arguments.number("hardcore")?, arguments.seed()?);
        let stays = |control: &_| drop_close_pairs(&points, hardcore, &mut seed.stream(), control);
        Ok(run(&context, stays)?.into())
    })
}

extendr_module! {
    mod elliptical;
    fn engine_simulate_ellipses;
    fn engine_onset_hardcore;
    fn engine_drop_close;
}
