//! The shapes of clusters, and simulated clusters.

use cytopoint_engine::cluster::{cluster_shapes, Arrangement, Realisation, Scenario, Shape};
use cytopoint_engine::geometry::{Cuboid, Point};
use cytopoint_engine::Result;
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::clusters::{damaged, read_coordinates, read_partition};
use crate::fields::{Fields, Record};
use crate::geometry::{read_window, write_points};

/// Columns of the table that `cluster_shapes()` returns. Angles are in degrees.
fn write_shapes<const D: usize>(shapes: &[Shape<D>]) -> Robj {
    let mut columns = Vec::new();
    let mut add = |names: &[&'static str], value: &dyn Fn(&Shape<D>, usize) -> f64| {
        for (axis, name) in names.iter().enumerate() {
            let values: Vec<f64> = shapes.iter().map(|shape| value(shape, axis)).collect();
            columns.push((*name, Robj::from(values)));
        }
    };
    add(&["size"], &|s, _| s.size as f64);
    add(&["x", "y", "z"][..D], &|s, axis| s.axes.centre[axis]);
    add(&["length", "width", "depth"][..D], &|s, axis| s.extents[axis]);
    add(&["half_axis_1", "half_axis_2", "half_axis_3"][..D], &|s, axis| s.axes.half_axes()[axis]);
    add(&["direction_x", "direction_y", "direction_z"][..D], &|s, k| s.axes.directions[0][k]);
    add(&["orientation"], &|s, _| s.orientation().to_degrees());
    add(&["tilt"][..D - 2], &|s, _| s.tilt().to_degrees());
    add(&["spacing"], &|s, _| s.spacing);
    add(&["longest_link"], &|s, _| s.longest_link);
    add(&["elongation"], &|s, _| s.elongation());
    add(&["line_distance"], &|s, _| s.line_distance);
    add(&["plane_distance"][..D - 2], &|s, _| s.plane_distance);
    add(&["end_slope"], &|s, _| s.end_slope);
    add(&["end_r_squared"], &|s, _| s.end_r_squared);
    add(&["end_angle"], &|s, _| s.end_angle.to_degrees());
    add(&["neighbour_angle"], &|s, _| s.neighbour_angle.to_degrees());
    add(&["radius_per_point"], &|s, _| s.radius_per_point());
    add(&["length_per_point"], &|s, _| s.length_per_point());
    add(&["variance_ratio_1", "variance_ratio_2"][..D - 1], &|s, axis| s.variance_ratio(axis));
    List::from_pairs(columns).into()
}

fn measure<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let points = read_coordinates::<D>(&arguments.list("points")?)?;
    let clusters = read_partition(arguments, "labels")?;
    let window = read_window::<D>(&arguments.list("window")?)?;
    let (shapes, gaps) = run(context, |control| {
        let shapes = cluster_shapes(&points, &clusters, control)?;
        Ok((shapes, clusters.boundary_distances(&points, &window, control)?))
    })?;
    Ok(list!(shapes = write_shapes(&shapes), edge_distance = gaps).into())
}

#[extendr]
fn engine_cluster_shapes(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let in_space = arguments.list("points")?.get("z").is_ok();
        (if in_space { measure::<3> } else { measure::<2> })(&context, &arguments)
    })
}

fn arrange<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let arrangements = [
        ("string", Arrangement::String),
        ("double string", Arrangement::DoubleString),
        ("round", Arrangement::Round),
    ];
    let arrangement = arguments.choice("arrangement", &arrangements)?;
    let (count, seed) = (arguments.count("n")?, arguments.seed()?);
    Ok(write_shapes(&run(context, |control| arrangement.shapes::<D>(count, seed, control))?))
}

#[extendr]
fn engine_simulate_shapes(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let in_space = arguments.count("dimension")? == 3;
        (if in_space { arrange::<3> } else { arrange::<2> })(&context, &arguments)
    })
}

fn realise<const D: usize>(context: &Robj, arguments: &Fields) -> Result<Robj> {
    let half = arguments.number("side")? / 2.0;
    let scenario = Scenario {
        region: Cuboid::new([-half; D], [half; D])?,
        half_axes: Point::<D>::try_from(arguments.numbers("half_axes")?).map_err(|_| damaged())?,
        centre_intensity: arguments.number("centre_intensity")?,
        noise_intensity: arguments.number("noise_intensity")?,
        dense_intensity: arguments.number("dense_intensity")?,
        sparse_intensity: arguments.number("sparse_intensity")?,
        dense_share: arguments.number("dense_share")?,
        ball_share: arguments.number("ball_share")?,
    };
    let (count, seed) = (arguments.count("nsim")?, arguments.seed()?);
    let write = |Realisation { points, bodies }: Realisation<D>| {
        list!(
            points = write_points(&points),
            size = bodies.iter().map(|body| body.size as f64).collect::<Vec<_>>(),
            dense = bodies.iter().map(|body| body.dense).collect::<Vec<_>>(),
            ball = bodies.iter().map(|body| body.ball).collect::<Vec<_>>()
        )
    };
    let realisations = run(context, |control| scenario.simulate(count, seed, control))?;
    Ok(List::from_values(realisations.into_iter().map(write)).into())
}

#[extendr]
fn engine_simulate_clusters(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let in_space = arguments.numbers("half_axes")?.len() == 3;
        (if in_space { realise::<3> } else { realise::<2> })(&context, &arguments)
    })
}

extendr_module! {
    mod clusters_shapes;
    fn engine_cluster_shapes;
    fn engine_simulate_shapes;
    fn engine_simulate_clusters;
}
