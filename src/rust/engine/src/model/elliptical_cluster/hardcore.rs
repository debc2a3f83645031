//! The hard core of data in which a few pairs break it.

use rand::seq::SliceRandom;

use crate::cluster::SpanningTree;
use crate::geometry::{Pattern, Point};
use crate::neighbours::Grid;
use crate::runtime::{Control, Stream};
use crate::{Error, Result};

/// The largest share of a spanning tree's edges that may be shorter than an estimated hard core.
pub(super) const STRAYS: f64 = 0.05;

/// Whether each point stays when, of every two nearer than `hardcore`, a random one goes.
/// Unlike in Matérn's thinning, a point that has gone removes no other.
pub fn drop_close_pairs(
    points: &[Point<2>],
    hardcore: f64,
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<bool>> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.shuffle(stream);
    control.check()?;
    let (grid, mut stays) = (Grid::new(points, hardcore), vec![true; points.len()]);
    for index in order {
        control.check()?;
        if stays[index] {
            grid.for_each_near(&points[index], |other, _, distance| {
                stays[other] &= other == index || distance >= hardcore;
            });
        }
    }
    Ok(stays)
}

/// The distance at which close neighbours set in.
///
/// The paper takes the smallest distance, but in its model two ellipses may nearly touch, and so
/// may their points. This takes the most likely step from a low to a high density among the
/// squares of the shorter half of the spanning trees' edges. With no stray pairs, that is the
/// smallest distance. It is shrunk by n / (n + 1), as for other models.
pub fn estimate_hardcore(patterns: &[Pattern<2>], control: &Control) -> Result<f64> {
    let mut squares = Vec::new();
    for pattern in patterns {
        let tree = SpanningTree::new(pattern.points(), control)?;
        squares.extend(tree.edges().iter().map(|edge| edge.length.powi(2)));
    }
    if squares.is_empty() {
        return Err(Error::Unidentifiable(
            "No pattern has two points, so there are no clusters to fit.".into(),
        ));
    }
    squares.sort_unstable_by(f64::total_cmp);
    let (count, half) = (squares.len() as f64, squares.len() / 2);
    let part = |edges: usize, range: f64| match edges {
        0 => 0.0,
        _ => edges as f64 * (edges as f64 / range).ln(),
    };
    let likelihood = |below: usize| {
        part(below, squares[below]) + part(half - below, squares[half] - squares[below])
    };
    let steps = (0..=(STRAYS * count) as usize).filter(|&below| {
        squares[below] > 0.0 && (below == 0 || squares[below] > squares[below - 1])
    });
    match steps.max_by(|&a, &b| likelihood(a).total_cmp(&likelihood(b))) {
        Some(below) => Ok(squares[below].sqrt() * (count + 1.0) / (count + 2.0)),
        None => Err(Error::Unidentifiable(
            "Many points coincide, so the hard core cannot be estimated.\n\
             Give `hardcore`, with `drop_close = TRUE` to remove the duplicates."
                .into(),
        )),
    }
}
