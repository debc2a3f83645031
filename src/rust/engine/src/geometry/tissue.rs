//! The outline of the tissue that some cells fill: their alpha shape (Edelsbrunner et al. 1983).
//!
//! The circle through the corners of a Delaunay triangle is empty. The triangles whose circle is no
//! wider than the gap make up the closing of the cells by that disc, with chords for its arcs.

use std::f64::consts::PI;

use spade::handles::{DirectedEdgeHandle, FaceHandle, InnerTag};
use spade::{DelaunayTriangulation, Point2, Triangulation};

use super::{Cuboid, Point};
use crate::error::check_size;
use crate::runtime::{collect, sort_by_key, Control};
use crate::{Error, Result};

type Mesh = DelaunayTriangulation<Point2<f64>>;
type Side<'a> = DirectedEdgeHandle<'a, Point2<f64>, (), (), ()>;

/// The chance that random cells leave an empty disc as wide as the default gap.
const FALSE_HOLE: f64 = 0.01;
/// The mesh starts from a square this many times as large as the pattern, so it is never flat.
const FAR: f64 = 1e4;
const CORNERS: usize = 4;
/// The mean area of the triangle around a place, among random cells of unit intensity.
const AREA_AROUND: f64 = 35.0 / (4.0 * PI * PI);
/// Sparse parts count for at most this factor, which they reach if half of the tissue is a quarter
/// as dense. With no bound, the radius would grow across the stroma between nests of cells.
const UNEVEN: f64 = 1.6;
const MAX_CELLS: f64 = 5e7;
const MAX_VERTICES: f64 = 3e5;

#[derive(Debug)]
pub struct Tissue {
    /// Outlines run anticlockwise and holes clockwise. A lone cell has a small square.
    pub rings: Vec<Vec<Point<2>>>,
    /// By how much to widen the rings.
    pub margin: f64,
    pub gap: f64,
    /// The area of tissue for each cell.
    pub cell_area: f64,
}

#[derive(Clone, Copy)]
struct Triangle {
    /// That of the circle through its corners.
    radius: f64,
    area: f64,
}

impl Triangle {
    fn of(face: FaceHandle<InnerTag, Point2<f64>, (), (), ()>) -> Self {
        let area = face.area();
        let sides: f64 = face.adjacent_edges().iter().map(|side| side.length_2()).product();
        let real = area > 1e-9 * sides.cbrt()
            && face.vertices().iter().all(|vertex| vertex.index() >= CORNERS);
        Self { radius: if real { sides.sqrt() / (4.0 * area) } else { f64::INFINITY }, area }
    }
}

impl Tissue {
    /// Cells at one place count once.
    pub fn around(cells: &[Point<2>], gap: Option<f64>, control: &Control) -> Result<Self> {
        check_size("The number of cells", cells.len() as f64, MAX_CELLS, "Split the image.")?;
        let bounds = Cuboid::around(cells);
        let unit = bounds.sides().into_iter().fold(1e-50, f64::max);
        let scaled = cells.iter().map(|cell| [0, 1].map(|k| (cell[k] - bounds.low()[k]) / unit));
        let mesh = triangulate(collect(scaled, control)?, control)?;
        let triangles = collect(mesh.inner_faces().map(Triangle::of), control)?;
        let usual = default_radius(&triangles, control)?;
        let radius = gap.map_or(usual, |gap| (gap / (2.0 * unit)).min(FAR));
        let [count, area, _] = moments(&triangles, radius.max(usual));
        let cell_area = 2.0 * area / count;

        // The mesh's face 0 is the outside.
        let solid = |side: Side| {
            side.face().index().checked_sub(1).is_some_and(|own| triangles[own].radius <= radius)
        };
        let (mut lone, mut on_outline) = (Vec::new(), 0);
        for vertex in mesh.vertices().skip(CORNERS) {
            control.check()?;
            if !vertex.out_edges().any(solid) {
                lone.push(vertex.position());
            } else if !vertex.out_edges().all(solid) {
                on_outline += 1;
            }
        }
        if radius < usual && 2 * lone.len() > mesh.num_vertices() - CORNERS {
            return Err(Error::invalid(format!(
                "`gap` is so small that most cells would stand alone.\n\
                 Give it in the unit of the pattern; the default here is {:.2e}.",
                2.0 * usual * unit
            )));
        }
        let vertices = (on_outline + 4 * lone.len()) as f64;
        check_size("The number of vertices", vertices, MAX_VERTICES, "Use a larger `gap`.")?;
        let rings = trace(&mesh, solid, control)?;

        // Each cell on the outline of the closing stands for one cell's area of tissue beyond it,
        // as for a convex hull (Efron 1965). The chords already take in a part of that.
        let lengths = || rings.iter().flatten().map(|side| side.length_2().sqrt());
        let segment = |length: f64| {
            let angle = 2.0 * (length / (2.0 * radius)).min(1.0).asin();
            radius * radius * (angle - angle.sin()) / 2.0
        };
        let missing = on_outline as f64 * cell_area - lengths().map(segment).sum::<f64>();
        let spacing = cell_area.sqrt().min(radius);
        let margin = (missing / lengths().sum::<f64>()).clamp(spacing / 10.0, spacing / 2.0);

        let place = |x: f64, y: f64| [bounds.low()[0] + x * unit, bounds.low()[1] + y * unit];
        let corner = |side: &Side| place(side.from().position().x, side.from().position().y);
        let half = (spacing / 2.0 - margin).max(spacing / 10.0);
        let square = [[-half, -half], [half, -half], [half, half], [-half, half]];
        let squares = lone.iter().map(|at| square.map(|[x, y]| place(at.x + x, at.y + y)).to_vec());
        Ok(Self {
            rings: rings
                .iter()
                .map(|own| own.iter().map(corner).collect())
                .chain(squares)
                .collect(),
            margin: margin * unit,
            gap: gap.unwrap_or(2.0 * usual * unit),
            cell_area: cell_area * unit * unit,
        })
    }
}

/// `cells` lie in the unit square. They go in along a winding path, in ever finer rounds, so that
/// each is found near the last and changes few triangles.
fn triangulate(mut cells: Vec<Point<2>>, control: &Control) -> Result<Mesh> {
    sort_by_key(&mut cells, |cell| cell.map(f64::to_bits), control)?;
    cells.dedup();
    let rows = (cells.len() as f64).sqrt() / 3.0;
    let along_path = |&[x, y]: &Point<2>| {
        let row = (y * rows) as u64;
        (row, if row % 2 == 0 { x.to_bits() } else { !x.to_bits() }, y.to_bits())
    };
    sort_by_key(&mut cells, along_path, control)?;
    let count = cells.len() + CORNERS;
    let mut mesh = Mesh::with_capacity(count, 3 * count, 2 * count);
    let rounds = [4096, 512, 64, 8, 1].into_iter().flat_map(|step| cells.iter().step_by(step));
    for &[x, y] in [[-FAR, -FAR], [FAR, -FAR], [FAR, FAR], [-FAR, FAR]].iter().chain(rounds) {
        control.check()?;
        mesh.insert(spade::mitigate_underflow(Point2::new(x, y)))
            .map_err(|_| Error::invalid("The cells must have finite coordinates."))?;
    }
    Ok(mesh)
}

/// The sums of the areas to the powers 0, 1 and 2, over the triangles up to `radius`.
fn moments(triangles: &[Triangle], radius: f64) -> [f64; 3] {
    let within = triangles.iter().filter(|triangle| triangle.radius <= radius);
    within.fold([0.0; 3], |[a, b, c], own| [a + 1.0, b + own.area, c + own.area * own.area])
}

/// A radius that the empty discs of random cells seldom reach, at the intensity of the tissue. The
/// tissue depends on the radius in turn, so both grow from the denser half until they agree.
fn default_radius(triangles: &[Triangle], control: &Control) -> Result<f64> {
    let mut radii: Vec<f64> = triangles.iter().map(|t| t.radius).filter(|r| *r < FAR).collect();
    if radii.is_empty() {
        return Err(Error::invalid(
            "The cells lie on one line, so they outline no tissue.\nGive the window yourself.",
        ));
    }
    // A circle has room for a Gamma(2) number t of cells, so (1 + t) exp(-t) of them are larger.
    let (odds, middle) = (radii.len() as f64 / FALSE_HOLE, radii.len() / 2);
    let room = (0..5).fold(0.0, |room: f64, _| (odds * (1.0 + room)).ln());
    let mut radius = *radii.select_nth_unstable_by(middle, f64::total_cmp).1;
    loop {
        control.check()?;
        // Weighting by area heeds the sparser parts, in which false holes would open first.
        let [count, area, squares] = moments(triangles, radius);
        let mean = 2.0 * area / count;
        let cell_area = (squares / area / AREA_AROUND).clamp(mean, UNEVEN * mean);
        let next = (room * cell_area / PI).sqrt();
        if next <= 1.001 * radius {
            return Ok(radius.max(next));
        }
        radius = next;
    }
}

/// The closed chains of sides that have a solid triangle on their left only.
fn trace<'a>(
    mesh: &'a Mesh,
    solid: impl Fn(Side) -> bool,
    control: &Control,
) -> Result<Vec<Vec<Side<'a>>>> {
    let mut seen = vec![false; mesh.num_directed_edges()];
    let mut rings = Vec::new();
    for mut side in mesh.directed_edges().filter(|&side| solid(side) && !solid(side.rev())) {
        control.check()?;
        let mut ring = Vec::new();
        while !std::mem::replace(&mut seen[side.index()], true) {
            ring.push(side);
            side = side.next();
            while solid(side.rev()) {
                side = side.rev().next();
            }
        }
        rings.extend((!ring.is_empty()).then_some(ring));
    }
    Ok(rings)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{difference, norm_squared, Polygon};
    use crate::testing::{square_with_hole, uniform};

    #[test]
    fn the_outline_joins_the_pairs_that_an_empty_disc_touches() {
        let (cells, radius) = (uniform(&square_with_hole(), 400, 1), 0.9);
        let tissue = Tissue::around(&cells, Some(2.0 * radius), &Control::default()).unwrap();
        let rings: Vec<_> = tissue.rings.into_iter().filter(|ring| ring.len() > 4).collect();
        let outline = Polygon::from_rings(&rings).unwrap();
        assert!(!outline.contains([5.0, 5.0]) && outline.area() > 70.0);
        for edge in &outline.tree().edges {
            let [x, y] = difference(&edge.to, &edge.from);
            let out = (radius * radius / (x * x + y * y) - 0.25).sqrt();
            let centre = [edge.from[0] + x / 2.0 + out * y, edge.from[1] + y / 2.0 - out * x];
            let distance = |cell| norm_squared(&difference(cell, &centre)).sqrt();
            assert!(cells.iter().all(|cell| distance(cell) > radius - 1e-9));
        }
    }

    #[test]
    fn cancelled_work_stops() {
        let (cells, control) = (uniform(&square_with_hole(), 50, 1), Control::default());
        control.cancel();
        assert_eq!(Tissue::around(&cells, None, &control).unwrap_err(), Error::Cancelled);
    }
}
