//! Pooled curves and the comparison of groups.

use cytopoint_engine::inference::{summarise_group, Design, PermutationTest};
use cytopoint_engine::summary::{end_curves, pool_subjects, Transform};
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{in_dimension, respond, run};
use crate::envelopes::{read_weighting, side, write_test};
use crate::fields::{Fields, Record};
use crate::measures::read_design;
use crate::summaries::{read_draws, read_functions};

/// Gives the curves of subjects and groups, and with `nperm` the test between the groups.
fn groups<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let mut images = read_draws(&arguments.list("curves")?)?;
    // The subject of each image, how far its curves count, and the group of each subject.
    let (owners, reaches) = (arguments.indices("subject")?, arguments.numbers("reach")?);
    let (labels, statistics) = (arguments.indices("group")?, arguments.lists("statistics")?);
    let (weighting, seed) = (read_weighting(arguments)?, arguments.seed()?);
    let (resamples, tails) = (arguments.count("nboot")?, arguments.numbers("tails")?);
    let (permutations, alpha) =
        (arguments.optional("nperm", Fields::count)?, arguments.number("alpha")?);
    // All groups, and then pairs of them or a trend: the subjects that take part, and their design.
    let designs = arguments
        .each("designs", |design| Ok((design.indices("members")?, read_design(design)?)))?;
    let functions = read_functions::<D>(&statistics)?;
    let transforms: Vec<Transform> = functions.iter().map(|function| function.1).collect();

    let (subjects, groups, comparison) = run(context, |control| {
        images.iter_mut().zip(reaches).for_each(|(own, &reach)| end_curves(own, &functions, reach));
        let subjects = pool_subjects(&images, &owners);
        let summarise = |(group, &tail): (usize, &f64)| {
            let members = subjects.iter().zip(&labels).filter(|entry| *entry.1 == group);
            let members: Vec<_> = members.map(|entry| entry.0).collect();
            summarise_group(
                &members,
                &transforms,
                weighting,
                resamples,
                tail,
                seed.child(group + 1),
                control,
            )
        };
        let groups = tails.iter().enumerate().map(summarise).collect::<Result<Vec<_>>>()?;
        let comparison = permutations.map(|permutations| {
            let test = PermutationTest { functions: &functions, weighting, permutations, alpha };
            let curves =
                |members: &[usize]| members.iter().map(|&i| &subjects[i]).collect::<Vec<_>>();
            let ((members, design), pairs) =
                designs.split_first().ok_or(Error::invalid("There is nothing to compare."))?;
            let pair = |(index, (members, design)): (usize, &(Vec<usize>, Design))| {
                test.p_values(
                    &curves(members),
                    design,
                    seed.child(tails.len() + 1).child(index),
                    control,
                )
            };
            let overall = test.compare(&curves(members), design, seed.child(0), control)?;
            Ok((overall, pairs.iter().enumerate().map(pair).collect::<Result<Vec<_>>>()?))
        });
        let comparison = comparison.transpose()?;
        Ok((subjects, groups, comparison))
    })?;

    let subjects = subjects.iter().map(|curves| Transform::apply_all(&transforms, curves).concat());
    let groups = groups.into_iter().map(|group| {
        list!(estimate = group.estimate, lower = side(&group.band, 0), upper = side(&group.band, 1))
    });
    let comparison = comparison.map_or(().into(), |(found, pairs)| {
        let enumerated = found.enumerated.unwrap_or(0) as f64;
        Robj::from(list!(
            overall = write_test(found.overall),
            p_values = found.p_values,
            areas = found.areas,
            pair_p_values = List::from_values(pairs),
            enumerated = enumerated
        ))
    });
    Ok(list!(
        subjects = List::from_values(subjects),
        groups = List::from_values(groups),
        comparison = comparison
    )
    .into())
}

#[extendr]
fn engine_groups(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        in_dimension!(arguments, groups(&context, &arguments))
    })
}

extendr_module! {
    mod groups;
    fn engine_groups;
}
