//! Classes of subjects, conformal p-values, and the counts of clusters that feed a diagnosis.

use cytopoint_engine::cluster::Partition;
use cytopoint_engine::diagnosis::{classify, judge_members, judge_newcomers, Subjects};
use cytopoint_engine::geometry::Interior;
use cytopoint_engine::model::elliptical_cluster::EllipticalCluster;
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::fields::{Fields, Record};
use crate::geometry::{read_pattern, read_points, read_window};

#[extendr]
fn engine_classify_subjects(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let subjects = Subjects::new(arguments.numbers("values")?, arguments.count("measures")?)?;
        let (groups, seed) = (arguments.indices("group")?, arguments.seed()?);
        let permutations = arguments.count("nperm")?;
        let found =
            run(&context, |control| classify(subjects, &groups, permutations, seed, control))?;
        Ok(list!(
            auc = found.auc,
            pair_aucs = found.pair_aucs,
            p_value = found.p_value,
            shuffled = found.shuffled_aucs,
            held_out = found.held_out.concat(),
            sharpness = found.sharpness,
            means = found.means.concat(),
            weights = found.weights,
            p_adjusted = found.measure_p_values
        )
        .into())
    })
}

/// The `values` of some subjects, one after the other, and their numbers of `images`.
fn read_subjects(fields: &Fields) -> Result<(Subjects<'_>, &[f64])> {
    let (values, images) = (fields.numbers("values")?, fields.numbers("images")?);
    Ok((Subjects::new(values, values.len() / images.len().max(1))?, images))
}

/// Judges the `new` subjects, or without any those of the `reference` itself.
#[extendr]
fn engine_judge_subjects(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (reference, new) =
            (arguments.list("reference")?, arguments.optional("new", Fields::list)?);
        let (reference, new) =
            (read_subjects(&reference)?, new.as_ref().map(read_subjects).transpose()?);
        let found = run(&context, |control| match new {
            Some(new) => judge_newcomers(reference, new, control),
            None => judge_members(reference.0, reference.1, control),
        })?;
        let p_value: Vec<f64> = found.iter().map(|one| one.p_value).collect();
        let (deviations, p_values): (Vec<_>, Vec<_>) =
            found.into_iter().map(|one| (one.deviations, one.p_values)).unzip();
        Ok(list!(z = deviations.concat(), p_adjusted = p_values.concat(), p_value = p_value).into())
    })
}

fn cluster_weights<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let points = read_points::<D>(&arguments.list("points")?)?;
    let (window, margin) =
        (read_window::<D>(&arguments.list("window")?)?, arguments.number("margin")?);
    let labels = arguments.indices("labels")?.into_iter().map(|label| Some(label as u32)).collect();
    let weights: Vec<f64> = run(context, |control| {
        let interior = Interior::new(&window, margin);
        let clusters = Partition::new(labels)?.split(&points)?;
        clusters.iter().map(|cluster| control.check().map(|()| interior.weight(cluster))).collect()
    })?;
    Ok(weights.into())
}

/// For each cluster, how many it stands for when those at the edge are not counted.
#[extendr]
fn engine_cluster_weights(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments.list("window")?, cluster_weights(&context, &arguments))
    })
}

/// The `values` of the statistics for the data and then each simulation, and their half-axes.
#[extendr]
fn engine_cluster_census(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let model = EllipticalCluster::read(&arguments.list("model")?)?;
        let patterns = arguments.each("patterns", read_pattern::<2>)?;
        let (simulations, seed) = (arguments.count("nsim")?, arguments.seed()?);
        let all = run(&context, |control| model.censuses(&patterns, simulations, seed, control))?;
        let (data, simulated) = all.split_first().ok_or(Error::invalid("There are no images."))?;
        let values = all.iter().flat_map(|census| census.statistics().map(|entry| entry.1));
        let simulated = simulated.iter().flat_map(|census| census.half_axes.concat());
        Ok(list!(
            names = data.statistics().map(|entry| entry.0).to_vec(),
            values = values.collect::<Vec<_>>(),
            data_axes = data.half_axes.concat(),
            simulated_axes = simulated.collect::<Vec<_>>()
        )
        .into())
    })
}

extendr_module! {
    mod diagnosis;
    fn engine_classify_subjects;
    fn engine_judge_subjects;
    fn engine_cluster_weights;
    fn engine_cluster_census;
}
