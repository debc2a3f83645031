//! Outlines as people draw them, which may cross, touch and run either way round, as clean rings.

use std::collections::HashMap;

use i_overlay::core::fill_rule::FillRule;
use i_overlay::core::overlay::Overlay;
use i_overlay::core::overlay_rule::OverlayRule;
use i_overlay::i_float::int::point::IntPoint;

use super::{difference, norm_squared, Point};
use crate::runtime::Control;
use crate::{Error, Result};

type Ring = Vec<Point<2>>;

/// A place is inside if an odd number of the rings surround it.
pub struct Drawn {
    pub rings: Vec<Ring>,
    /// Whether it is taken away from the others.
    pub negative: bool,
}

/// Lines thrown into a box cross about once for each third of this in `length² / area`.
const MOST_TANGLED: f64 = 3e7;

/// The crate works on whole numbers. A step that is a power of two keeps whole and half pixels.
struct Grid {
    origin: Point<2>,
    step: f64,
}

impl Grid {
    fn over(rings: &[&Ring]) -> Result<Self> {
        let (mut low, mut high, mut length) = ([f64::MAX; 2], [f64::MIN; 2], 0.0);
        for ring in rings {
            for point in ring.iter() {
                low = [0, 1].map(|axis| low[axis].min(point[axis]));
                high = [0, 1].map(|axis| high[axis].max(point[axis]));
            }
            let edges = ring.windows(2).map(|ends| difference(&ends[0], &ends[1]));
            length += edges.map(|edge| norm_squared(&edge).sqrt()).sum::<f64>();
        }
        let side = (high[0] - low[0]).max(high[1] - low[1]).max(1e-100);
        if (length / side).powi(2) > MOST_TANGLED {
            return Err(Error::invalid(
                "The corners are no outline: joined in order, they are a tangle.\n\
                 List the corners in order around the region.",
            ));
        }
        let step = libm::exp2(libm::log2(side).ceil() - 29.0);
        Ok(Self { origin: low.map(|end| (end / step).floor() * step), step })
    }

    fn node(&self, point: &Point<2>) -> [i32; 2] {
        [0, 1].map(|axis| ((point[axis] - self.origin[axis]) / self.step).round() as i32)
    }

    /// The crate loses a corner of a ring that ends where it began.
    fn snap(&self, ring: &Ring) -> Vec<IntPoint> {
        let nodes = ring.iter().map(|point| self.node(point));
        let mut nodes: Vec<_> = nodes.map(|[x, y]| IntPoint::new(x, y)).collect();
        nodes.dedup();
        if nodes.first() == nodes.last() {
            nodes.pop();
        }
        nodes
    }

    fn place(&self, node: [i32; 2]) -> Point<2> {
        [0, 1].map(|axis| self.origin[axis] + f64::from(node[axis]) * self.step)
    }
}

/// The crate takes clockwise rings as positive, and gives its holes anticlockwise.
fn filled(rings: &[Vec<IntPoint>], rule: FillRule) -> impl Iterator<Item = Vec<IntPoint>> {
    Overlay::with_contours(rings, &[]).overlay(OverlayRule::Subject, rule).into_iter().flatten()
}

/// The boundary of the places that more positive than negative polygons cover: anticlockwise
/// around the region and clockwise around its holes. Corners keep all their digits; only a
/// crossing is rounded, by a billionth of the extent.
pub fn join_outlines(polygons: &[Drawn], control: &Control) -> Result<Vec<Ring>> {
    let all: Vec<&Ring> = polygons.iter().flat_map(|polygon| &polygon.rings).collect();
    let grid = Grid::over(&all)?;
    let mut rings = Vec::new();
    for polygon in polygons {
        control.check()?;
        let snapped: Vec<_> = polygon.rings.iter().map(|ring| grid.snap(ring)).collect();
        for mut ring in filled(&snapped, FillRule::EvenOdd) {
            if polygon.negative {
                ring.reverse();
            }
            rings.push(ring);
        }
    }
    if polygons.len() > 1 || polygons.iter().any(|polygon| polygon.negative) {
        rings = filled(&rings, FillRule::Positive).collect();
    }
    control.check()?;
    let corners: HashMap<_, _> =
        all.into_iter().flatten().map(|point| (grid.node(point), *point)).collect();
    let restore = |node: &IntPoint| {
        let node = [node.x, node.y];
        corners.get(&node).copied().unwrap_or_else(|| grid.place(node))
    };
    Ok(rings.iter().map(|ring| ring.iter().rev().map(restore).collect()).collect())
}
