//! Weighted k-means of shares, eight rows at a time.

use rand::Rng;

use crate::neighbours::LEAF;
use crate::runtime::{Control, Stream};
use crate::Result;

const MAX_ROUNDS: usize = 100;
/// A round that lowers the sum of squares by less than this share of it is the last.
const SETTLED: f64 = 1e-4;

pub type Lanes = [f32; LEAF];

/// Rows of shares in blocks, each with the shares of one type after another. A row without typed
/// cells holds NaN.
#[derive(Debug, Clone)]
pub struct Shares {
    types: usize,
    rows: usize,
    blocks: Vec<Lanes>,
}

/// For each row of a `block`, the nearest of `centres` and its squared distance. A row of NaN gets
/// the number of the centres.
#[inline(always)]
pub fn nearest_centres(block: &[Lanes], centres: &[f32]) -> ([u32; LEAF], Lanes) {
    let (mut best, mut least) = ([(centres.len() / block.len()) as u32; LEAF], [f32::MAX; LEAF]);
    for (centre, number) in centres.chunks_exact(block.len()).zip(0..) {
        let mut squares = [0.0; LEAF];
        for (shares, middle) in block.iter().zip(centre) {
            for lane in 0..LEAF {
                squares[lane] += (shares[lane] - middle) * (shares[lane] - middle);
            }
        }
        for lane in 0..LEAF {
            let nearer = squares[lane] < least[lane];
            best[lane] = if nearer { number } else { best[lane] };
            least[lane] = if nearer { squares[lane] } else { least[lane] };
        }
    }
    (best, least)
}

impl Shares {
    pub fn new<'a>(types: usize, counts: impl Iterator<Item = &'a [u32]>) -> Self {
        let (mut rows, mut blocks) = (0, Vec::new());
        for own in counts {
            blocks.resize((rows / LEAF + 1) * types, [f32::NAN; LEAF]);
            let total = own[..types].iter().sum::<u32>() as f32;
            for (lanes, &count) in blocks[rows / LEAF * types..].iter_mut().zip(own) {
                lanes[rows % LEAF] = count as f32 / total;
            }
            rows += 1;
        }
        Self { types, rows, blocks }
    }

    fn row(&self, row: usize) -> impl Iterator<Item = f32> + '_ {
        let block = &self.blocks[row / LEAF * self.types..][..self.types];
        block.iter().map(move |lanes| lanes[row % LEAF])
    }

    /// The nearest centre of each row, and its squared distance.
    pub fn nearest(&self, centres: &[f32], control: &Control) -> Vec<(u32, f32)> {
        let mut found = vec![(0, 0.0); self.rows];
        control.vectors().run(
            #[inline(always)]
            || {
                for (block, found) in self.blocks.chunks(self.types).zip(found.chunks_mut(LEAF)) {
                    let (best, least) = nearest_centres(block, centres);
                    (0..found.len()).for_each(|lane| found[lane] = (best[lane], least[lane]));
                }
            },
        );
        found
    }

    /// Starts as in k-means++: each centre is a row, drawn by its squared distance from the others.
    fn start(&self, weights: &[f64], k: usize, stream: &mut Stream, control: &Control) -> Vec<f32> {
        let (mut centres, mut squares) = (Vec::new(), vec![2.0; self.rows]);
        for _ in 0..k {
            let chances = || weights.iter().zip(&squares).map(|(w, &square)| w * f64::from(square));
            let mut left = stream.random::<f64>() * chances().sum::<f64>();
            let drawn = chances().position(|chance| {
                left -= chance;
                left < 0.0
            });
            centres.extend(self.row(drawn.unwrap_or(0)));
            let found = self.nearest(&centres[centres.len() - self.types..], control);
            squares.iter_mut().zip(found).for_each(|(square, new)| *square = new.1.min(*square));
        }
        centres
    }

    /// Lloyd's rounds from one random start. No row may hold NaN.
    pub fn cluster(
        &self,
        weights: &[f64],
        k: usize,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Means> {
        let centres = self.start(weights, k, stream, control);
        let mut means = Means { centres, weights: vec![0.0; k], squares: f64::INFINITY };
        for _ in 0..MAX_ROUNDS {
            control.check()?;
            let (mut sums, before) = (vec![0.0; k * self.types], means.squares);
            (means.squares, means.weights) = (0.0, vec![0.0; k]);
            for (row, (best, square)) in self.nearest(&means.centres, control).iter().enumerate() {
                let (best, weight) = (*best as usize, weights[row]);
                means.squares += weight * f64::from(*square);
                means.weights[best] += weight;
                let own = sums[best * self.types..].iter_mut().zip(self.row(row));
                own.for_each(|(sum, share)| *sum += weight * f64::from(share));
            }
            for (index, (centre, sum)) in means.centres.iter_mut().zip(sums).enumerate() {
                let weight = means.weights[index / self.types];
                *centre = if weight > 0.0 { (sum / weight) as f32 } else { *centre };
            }
            if means.squares >= before * (1.0 - SETTLED) {
                break;
            }
        }
        Ok(means)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Means {
    /// The shares of the types in one centre after another.
    pub centres: Vec<f32>,
    /// The weight of the rows of each.
    pub weights: Vec<f64>,
    pub squares: f64,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::{Seed, Vectors};
    use crate::testing::assert_close;

    #[test]
    fn centres_are_the_weighted_means_of_distant_sets_with_either_instructions() {
        let counts = [[10, 0], [9, 1], [1, 9], [0, 10]].repeat(5);
        let shares = Shares::new(2, counts.iter().map(|row| &row[..]));
        let weights = [3.0, 1.0, 1.0, 1.0].repeat(5);
        let [means, portable] = [Control::default(), Control::new(Vectors::PORTABLE)]
            .map(|control| shares.cluster(&weights, 2, &mut Seed::new(1).stream(), &control));
        assert_eq!(means, portable);
        let centres = means.unwrap().centres;
        assert_close(centres[0].max(centres[2]).into(), 0.975, 1e-6);
        assert_close(centres[0].min(centres[2]).into(), 0.05, 1e-6);
    }
}
