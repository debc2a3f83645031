use super::edges::Edge;
use super::{Cuboid, Polygon};
use crate::Result;

/// Two columns are compared this many rows at a time, and most such stretches are alike.
const STRETCH: usize = 32;

impl Polygon {
    /// The exact union of the `pixels` that are `inside`. They fill `frame` column by column.
    pub fn from_mask<T>(
        frame: Cuboid<2>,
        rows: usize,
        pixels: &[T],
        inside: impl Fn(&T) -> bool,
    ) -> Result<Self> {
        let counts = [pixels.len() / rows.max(1), rows];
        let mut edges = Vec::new();
        let mut join = |ends: [[usize; 2]; 2], forwards: bool| {
            let [a, b] = ends.map(|index| {
                let share = |axis: usize| index[axis] as f64 / counts[axis] as f64;
                [0, 1].map(|axis| frame.low()[axis] + frame.sides()[axis] * share(axis))
            });
            let (from, to) = if forwards { (a, b) } else { (b, a) };
            edges.push(Edge { from, to });
        };
        // The columns on either side of a grid line, with empty pixels below and above.
        let [mut left, mut right] = [(); 2].map(|()| vec![0; rows + STRETCH + 1]);
        // Where the edge along each row's lower side began, and the edge up this line.
        let (mut begun_across, mut begun_up) = (vec![0; rows + 1], 0);
        for line in 0..=counts[0] {
            std::mem::swap(&mut left, &mut right);
            right.fill(0);
            for (slot, pixel) in right[1..=rows].iter_mut().zip(&pixels[line * rows..]) {
                *slot = u8::from(inside(pixel));
            }
            let stretches = (0..=rows).step_by(STRETCH);
            for first in stretches.filter(|&k| left[k..][..=STRETCH] != right[k..][..=STRETCH]) {
                for row in first..first + STRETCH {
                    // The outline turns only where the two sides do not change alike.
                    if left[row] + right[row + 1] == left[row + 1] + right[row] {
                        continue;
                    }
                    if left[row] != left[row + 1] {
                        join([[begun_across[row], row], [line, row]], left[row] == 0);
                    }
                    if left[row] != right[row] {
                        join([[line, begun_up], [line, row]], left[row] == 1);
                    }
                    (begun_across[row], begun_up) = (line, row);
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
        for rows in (1..70).chain([96]) {
            let frame = Cuboid::new([1.0, 2.0], [8.0, 2.0 + 2.0 * rows as f64]).unwrap();
            let share = [0.5, 0.97][rows % 2];
            let pixels: Vec<_> = (0..7 * rows).map(|_| stream.random_bool(share)).collect();
            let polygon = Polygon::from_mask(frame, rows, &pixels, |&set| set).unwrap();
            let count = pixels.iter().filter(|&&set| set).count();
            assert_close(polygon.area(), 2.0 * count as f64, 1e-12);
            for (k, &set) in pixels.iter().enumerate() {
                let centre = [1.5 + (k / rows) as f64, 3.0 + 2.0 * (k % rows) as f64];
                assert_eq!(polygon.contains(centre), set);
            }
        }
    }
}
