//! Spanning trees, linkage, its score and its tuning.

use cytopoint_engine::cluster::{
    suggest_threshold, tune_rule, Edge, Example, Family, Linkage, Partition, Rule, SpanningTree,
    Truth,
};
use cytopoint_engine::geometry::Point;
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

use crate::call::{respond, run};
use crate::fields::{write_indices, Fields, Record};

pub fn damaged() -> Error {
    Error::invalid("The object is damaged: its parts do not fit together.")
}

/// The fields `x`, `y` and, in space, `z`.
pub fn read_coordinates<const D: usize>(fields: &Fields) -> Result<Vec<Point<D>>> {
    let axes = ["x", "y", "z"][..D].iter().map(|axis| fields.numbers(axis));
    let axes = axes.collect::<Result<Vec<_>>>()?;
    if axes.iter().any(|axis| axis.len() != axes[0].len()) {
        return Err(damaged());
    }
    Ok((0..axes[0].len()).map(|index| std::array::from_fn(|axis| axes[axis][index])).collect())
}

/// Whole numbers, held as integers or as doubles.
fn read_integers(fields: &Fields, name: &str) -> Result<Vec<i32>> {
    match fields.get(name)?.as_integer_slice() {
        Some(values) => Ok(values.to_vec()),
        None if fields.get(name)?.len() == 0 => Ok(Vec::new()),
        None => Ok(fields.numbers(name)?.iter().map(|&value| value as i32).collect()),
    }
}

/// The codes of a factor. R's missing integer is negative.
pub fn read_partition(fields: &Fields, name: &str) -> Result<Partition> {
    let label = |code: i32| (code > 0).then(|| code as u32 - 1);
    Partition::new(read_integers(fields, name)?.into_iter().map(label).collect())
}

fn write_labels(labels: &[Option<u32>]) -> Robj {
    let code = |label: &Option<u32>| label.map_or(Rint::na(), |k| Rint::from(k as i32 + 1));
    Integers::from_values(labels.iter().map(code)).into()
}

fn read_edges(fields: &Fields) -> Result<(usize, Vec<Edge>)> {
    let (from, to) = (read_integers(fields, "from")?, read_integers(fields, "to")?);
    let lengths = fields.numbers("length")?;
    if from.len() != lengths.len() || to.len() != lengths.len() {
        return Err(damaged());
    }
    // An index below one wraps beyond all points, where the tree refuses it.
    let index = |code: i32| (code as u32).wrapping_sub(1);
    let edge = |k: usize| Edge { from: index(from[k]), to: index(to[k]), length: lengths[k] };
    Ok((fields.count("n")?, (0..lengths.len()).map(edge).collect()))
}

fn write_edges(tree: &SpanningTree) -> List {
    let edges = tree.edges();
    let ends = |end: fn(&Edge) -> u32| write_indices(edges.iter().map(|edge| end(edge) as usize));
    let lengths: Vec<f64> = edges.iter().map(|edge| edge.length).collect();
    list!(from = ends(|edge| edge.from), to = ends(|edge| edge.to), length = lengths)
}

fn read_linkage(context: &Robj, tree: &Fields) -> Result<(SpanningTree, Linkage)> {
    let (points, edges) = read_edges(tree)?;
    run(context, |control| {
        let tree = SpanningTree::from_edges(points, edges, control)?;
        let linkage = Linkage::new(&tree, control)?;
        Ok((tree, linkage))
    })
}

fn read_family(fields: &Fields) -> Result<Family> {
    let families =
        [("length", Family::Length), ("size", Family::Size), ("two_level", Family::TwoLevel)];
    fields.choice("family", &families)
}

fn read_rule(fields: &Fields) -> Result<Rule> {
    let size = |name| fields.number(name).map(|size| size as u32);
    Ok(match read_family(fields)? {
        Family::Length => Rule::Length(fields.number("length")?),
        Family::Size => Rule::Size(size("size")?),
        Family::TwoLevel => Rule::TwoLevel {
            short: fields.number("short")?,
            long: fields.number("long")?,
            small: size("small")?,
            large: size("large")?,
        },
    })
}

fn read_truth(fields: &Fields) -> Result<Truth> {
    Truth::new(&read_partition(fields, "labels")?, fields.numbers("tolerances")?.to_vec())
}

fn span<const D: usize>(context: &Robj, points: &Fields) -> Result<SpanningTree> {
    let points = read_coordinates::<D>(points)?;
    run(context, |control| SpanningTree::new(&points, control))
}

#[extendr]
fn engine_spanning_tree(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let points = Fields::new(&arguments)?.list("points")?;
        let span = if points.get("z").is_ok() { span::<3> } else { span::<2> };
        Ok(write_edges(&span(&context, &points)?).into())
    })
}

/// The edges in the engine's order, with the sizes of their sides.
#[extendr]
fn engine_edge_sides(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let (tree, linkage) = read_linkage(&context, &Fields::new(&arguments)?.list("tree")?)?;
        let sides = linkage.links().iter().map(|l| (f64::from(l.smaller), f64::from(l.larger)));
        let (smaller, larger): (Vec<_>, Vec<_>) = sides.unzip();
        Ok(list!(edges = write_edges(&tree), smaller = smaller, larger = larger).into())
    })
}

/// Takes a `rule`, or `keep` with 1 or 0 for each edge in the order of `engine_edge_sides`.
#[extendr]
fn engine_linkage(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (points, edges) = read_edges(&arguments.list("tree")?)?;
        let min_size = arguments.count("min_size")?;
        let rule = arguments.optional("rule", |all, name| read_rule(&all.list(name)?))?;
        let keep = arguments.optional("keep", Fields::numbers)?.unwrap_or_default();
        let clusters = run(&context, |control| {
            let tree = SpanningTree::from_edges(points, edges, control)?;
            Ok(match rule {
                Some(Rule::Length(length)) => tree.clusters_within(length, min_size),
                Some(rule) => Linkage::new(&tree, control)?.clusters(&rule, min_size),
                None if keep.len() != tree.edges().len() => return Err(damaged()),
                None => {
                    Linkage::new(&tree, control)?.clusters_keeping(|k| keep[k] != 0.0, min_size)
                }
            })
        })?;
        Ok(write_labels(clusters.labels()))
    })
}

#[extendr]
fn engine_detect_clusters(_context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let found = read_partition(&arguments, "found")?;
        Ok(write_labels(&read_truth(&arguments.list("truth")?)?.detect(&found)?))
    })
}

#[extendr]
fn engine_tune_linkage(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let family = read_family(&arguments)?;
        let examples = arguments.each("examples", |example| {
            let (_, linkage) = read_linkage(&context, &example.list("tree")?)?;
            let truth = read_truth(&example.list("truth")?)?;
            Example::new(linkage, truth, example.numbers("weights")?.to_vec())
        })?;
        let parameters = match run(&context, |control| tune_rule(&examples, family, control))? {
            Rule::Length(length) => list!(length = length),
            Rule::Size(size) => list!(size = f64::from(size)),
            Rule::TwoLevel { short, long, small, large } => {
                list!(
                    short = short,
                    long = long,
                    small = f64::from(small),
                    large = f64::from(large)
                )
            }
        };
        Ok(parameters.into())
    })
}

#[extendr]
fn engine_suggest_threshold(context: Robj, arguments: Robj) -> Robj {
    respond(|| {
        let arguments = Fields::new(&arguments)?;
        let (lengths, dimension) = (arguments.numbers("lengths")?, arguments.count("dimension")?);
        let found = run(&context, |control| suggest_threshold(lengths, dimension, control))?;
        Ok(list!(length = found.length, distinct = found.distinct).into())
    })
}

extendr_module! {
    mod clusters;
    fn engine_spanning_tree;
    fn engine_edge_sides;
    fn engine_linkage;
    fn engine_detect_clusters;
    fn engine_tune_linkage;
    fn engine_suggest_threshold;
}
