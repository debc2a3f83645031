use super::edges::{Edge, EdgeTree};
use super::tiles::Tiles;
use super::{difference, norm_squared, Cuboid, Point};
use crate::runtime::Stream;
use crate::{Error, Result};

/// A planar region with any number of pieces and holes.
///
/// No algorithm here needs to know which edge follows which, so only the edges are kept.
#[derive(Debug)]
pub struct Polygon {
    tree: EdgeTree,
    /// For each horizontal band, the edges that enter it.
    bands: Vec<Vec<Edge>>,
    tiles: Tiles,
    bounds: Cuboid<2>,
    area: f64,
    perimeter: f64,
}

impl Polygon {
    /// Outlines run anticlockwise and holes clockwise, as in spatstat.
    pub fn from_rings(rings: &[Vec<Point<2>>]) -> Result<Self> {
        let edges = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
        Self::from_edges(edges.map(|(&from, &to)| Edge { from, to }).collect())
    }

    pub(super) fn from_edges(mut edges: Vec<Edge>) -> Result<Self> {
        edges.retain(|edge| edge.from != edge.to);
        let bounds = Cuboid::around(edges.iter().map(|edge| &edge.from));
        let area: f64 = edges
            .iter()
            .map(|e| ((e.from[0] + e.to[0]) / 2.0 - bounds.low()[0]) * (e.to[1] - e.from[1]))
            .sum();
        if !(area > 0.0 && area.is_finite()) {
            return Err(Error::invalid("The window has no area."));
        }
        let bounds = Cuboid::new(bounds.low(), bounds.high())?;
        let perimeter =
            edges.iter().map(|e| norm_squared(&difference(&e.to, &e.from)).sqrt()).sum();

        // As many bands as edges, unless long edges would then be listed too often.
        let climb: f64 = edges.iter().map(|e| (e.to[1] - e.from[1]).abs()).sum();
        let count = edges.len() as f64 * (8.0 * bounds.sides()[1] / climb).min(1.0);
        let bands = vec![Vec::new(); count.ceil() as usize];
        let (tree, tiles) = (EdgeTree::default(), Tiles::default());
        let mut polygon = Self { tree, bands, tiles, bounds, area, perimeter };
        for edge in edges.iter().filter(|e| e.from[1] != e.to[1]) {
            let (from, to) = (polygon.band(edge.from[1]), polygon.band(edge.to[1]));
            polygon.bands[from.min(to)..=from.max(to)].iter_mut().for_each(|band| band.push(*edge));
        }
        polygon.tiles = Tiles::new(bounds, &edges, |y| polygon.chords(y));
        polygon.tree = EdgeTree::new(edges, bounds);
        Ok(polygon)
    }

    pub fn bounds(&self) -> Cuboid<2> {
        self.bounds
    }

    pub fn area(&self) -> f64 {
        self.area
    }

    pub fn perimeter(&self) -> f64 {
        self.perimeter
    }

    fn band(&self, y: f64) -> usize {
        let share = (y - self.bounds.low()[1]) / self.bounds.sides()[1];
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }

    fn crossings(&self, y: f64) -> impl Iterator<Item = f64> + '_ {
        let crossing = self.bands[self.band(y)].iter();
        crossing.filter(move |e| (e.from[1] > y) != (e.to[1] > y)).map(move |e| {
            e.from[0] + (y - e.from[1]) / (e.to[1] - e.from[1]) * (e.to[0] - e.from[0])
        })
    }

    /// A point exactly on the boundary may go either way.
    #[inline]
    pub fn contains(&self, [x, y]: Point<2>) -> bool {
        match self.tiles.depth(&[x, y]) {
            0 => self.crossings(y).filter(|&crossing| crossing < x).count() % 2 == 1,
            depth => depth > 0,
        }
    }

    /// The boundary is at least this far from `point`.
    #[inline(always)]
    pub fn clearance(&self, point: Point<2>) -> f64 {
        self.tiles.clearance(&point)
    }

    /// A uniform random point.
    pub fn sample(&self, stream: &mut Stream) -> Point<2> {
        loop {
            let point = self.tiles.sample(stream);
            if self.contains(point) {
                return point;
            }
        }
    }

    /// The stretches of the horizontal line at `y` that lie inside, from left to right.
    pub fn chords(&self, y: f64) -> Vec<[f64; 2]> {
        let mut ends: Vec<f64> = self.crossings(y).collect();
        ends.sort_unstable_by(f64::total_cmp);
        ends.chunks_exact(2).map(|pair| [pair[0], pair[1]]).collect()
    }

    /// If the distance is above `limit`, the answer may be infinity.
    pub fn boundary_distance(&self, point: Point<2>, limit: f64) -> f64 {
        let beyond = limit * limit * (1.0 + 1e-9) + f64::MIN_POSITIVE;
        let least = self.tree.search(&point, beyond, |edges, least| {
            let squares = edges.iter().map(|edge| edge.squared_distance(&point));
            squares.fold(least, |least, square| if square < least { square } else { least })
        });
        if least < beyond {
            least.sqrt()
        } else {
            f64::INFINITY
        }
    }

    pub(super) fn tree(&self) -> &EdgeTree {
        &self.tree
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{assert_close, cuboid, square_with_hole, uniform};

    #[test]
    fn a_hole_is_outside_and_has_a_boundary() {
        let window = square_with_hole();
        assert_eq!(window.volume(), 96.0);
        for [x, y] in uniform(&cuboid([10.0, 10.0]), 2000, 1) {
            let gaps = [x, y].map(|v| ((v - 5.0).abs() - 1.0).max(0.0));
            let to_hole = gaps[0].hypot(gaps[1]);
            assert_eq!(window.contains(&[x, y]), to_hole > 0.0);
            if to_hole > 0.0 {
                let expected = to_hole.min(x).min(y).min(10.0 - x).min(10.0 - y);
                assert_close(window.boundary_distance(&[x, y]), expected, 1e-12);
            }
        }
    }
}
