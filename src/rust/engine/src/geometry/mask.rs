use super::polygon::Edge;
use super::{Cuboid, Polygon};
use crate::Result;

impl Polygon {
    /// The exact union of the pixels for which `inside(column, row)` holds, in a grid of
    /// `counts` columns and rows that fills `frame`.
    pub fn from_mask(
        frame: Cuboid<2>,
        counts: [usize; 2],
        inside: impl Fn(usize, usize) -> bool,
    ) -> Result<Self> {
        let set = |[column, row]: [usize; 2]| {
            column < counts[0] && row < counts[1] && inside(column, row)
        };
        let corner = |index: [usize; 2]| {
            [0, 1].map(|axis| {
                frame.low()[axis] + frame.sides()[axis] * (index[axis] as f64 / counts[axis] as f64)
            })
        };
        let mut edges = Vec::new();
        for along in 0..2 {
            let index = |step, line| if along == 0 { [step, line] } else { [line, step] };
            for line in 0..=counts[1 - along] {
                // Which sides of the grid line are inside; equal steps merge into one edge.
                let sides = |step| (line > 0 && set(index(step, line - 1)), set(index(step, line)));
                let (mut start, mut current) = (0, sides(0));
                for step in 1..=counts[along] {
                    let next = sides(step);
                    if next == current {
                        continue;
                    }
                    let (from, to) = (corner(index(start, line)), corner(index(step, line)));
                    match (current, along) {
                        ((false, true), 0) | ((true, false), 1) => edges.push(Edge::new(from, to)),
                        ((true, false), _) | ((false, true), _) => edges.push(Edge::new(to, from)),
                        _ => {}
                    }
                    (start, current) = (step, next);
                }
            }
        }
        Self::from_edges(edges)
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::runtime::Seed;
    use crate::testing::assert_close;

    #[test]
    fn a_random_mask_becomes_the_union_of_its_pixels() {
        let mut stream = Seed::new(1).stream();
        let frame = Cuboid::new([1.0, 2.0], [8.0, 12.0]).unwrap();
        for _ in 0..50 {
            let pixels: [[bool; 5]; 7] = stream.random();
            let polygon = Polygon::from_mask(frame, [7, 5], |i, j| pixels[i][j]).unwrap();
            let count = pixels.iter().flatten().filter(|&&set| set).count();
            assert_close(polygon.area(), 2.0 * count as f64, 1e-12);
            for (i, j) in (0..35).map(|k| (k / 5, k % 5)) {
                assert_eq!(polygon.contains([1.5 + i as f64, 3.0 + 2.0 * j as f64]), pixels[i][j]);
            }
        }
    }
}
