//! The part of a window that a shifted copy of it covers too.

use super::edges::Edge;
use super::{difference, norm_squared, planar, Point, Polygon, Window};
use crate::{Error, Result};

/// The pieces of the edges of `own`, moved by `shift`, that lie in `other`.
fn pieces_within(own: &Polygon, shift: Point<2>, other: &Polygon) -> Vec<Edge> {
    let cross = |a: &Point<2>, b: &Point<2>| a[0] * b[1] - a[1] * b[0];
    let mut pieces = Vec::new();
    for edge in &own.tree().edges {
        let (from, along) =
            (difference(&edge.from, &shift.map(|x| -x)), difference(&edge.to, &edge.from));
        let at = |share: f64| [0, 1].map(|axis| from[axis] + share * along[axis]);
        let mut cuts = vec![0.0, 1.0];
        other.tree().search(&at(0.5), 0.26 * norm_squared(&along), |rivals, limit| {
            for rival in rivals {
                let (gap, across) =
                    (difference(&rival.from, &from), difference(&rival.to, &rival.from));
                let shares =
                    [&across, &along].map(|line| cross(&gap, line) / cross(&along, &across));
                cuts.extend(
                    shares.iter().all(|share| (0.0..=1.0).contains(share)).then_some(shares[0]),
                );
            }
            limit
        });
        cuts.sort_unstable_by(f64::total_cmp);
        let inside = cuts.windows(2).filter(|ends| other.contains(at(0.5 * (ends[0] + ends[1]))));
        pieces.extend(inside.map(|ends| Edge { from: at(ends[0]), to: at(ends[1]) }));
    }
    pieces
}

impl<const D: usize> Window<D> {
    /// Of a polygon or a prism. No edge may run along a shifted one, as none does by chance.
    pub fn overlap(&self, shift: &Point<D>) -> Result<Self> {
        let polygon = self.outline().ok_or(Error::invalid("The window has no outline."))?;
        let (low, high, rise) =
            (self.bounds().low()[D - 1], self.bounds().high()[D - 1], shift[D - 1]);
        let shift = planar(shift);
        let mut edges = pieces_within(polygon, shift, polygon);
        let back = |point: Point<2>| [point[0] + shift[0], point[1] + shift[1]];
        let others = pieces_within(polygon, shift.map(|x| -x), polygon).into_iter();
        edges.extend(others.map(|edge| Edge { from: back(edge.from), to: back(edge.to) }));
        let polygon = Polygon::from_edges(edges)?;
        if D == 2 {
            Self::polygon(polygon)
        } else {
            Self::prism(Window::polygon(polygon)?, [low + rise.max(0.0), high + rise.min(0.0)])
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{assert_close, square_with_hole};

    #[test]
    fn the_overlap_of_a_square_with_a_hole_has_both_holes() {
        let overlap = square_with_hole().overlap(&[1.25, -0.5]).unwrap();
        assert_close(overlap.volume(), 8.75 * 9.5 - 2.0 * 4.0 + 0.75 * 1.5, 1e-12);
        let inside =
            [[2.0, 2.0], [1.0, 2.0], [7.0, 4.0], [5.0, 9.7]].map(|at| overlap.contains(&at));
        assert_eq!(inside, [true, false, false, false]);
    }
}
