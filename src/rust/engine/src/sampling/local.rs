//! The variance of a total from one sample, by the differences between neighbouring hits.
//!
//! A design that spreads its hits acts much like one hit in each of many small strata. Half the
//! squared difference between neighbours estimates the variance within such a stratum.

use crate::geometry::Point;
use crate::neighbours::{neighbour_squares, Tree};
use crate::runtime::Control;
use crate::Result;

/// Each hit is compared with so many in space, and with any that tie with those.
const NEAREST: usize = 2;

/// With which others a hit is compared.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Neighbours {
    /// Those before and after it in the order of sampling.
    Successive,
    Nearest,
    /// All, which is unbiased for independent draws and for simple random sampling.
    All,
}

/// A hit that chance decided.
#[derive(Debug, Clone, Copy)]
pub struct Draw {
    /// What it adds to the estimate.
    pub term: f64,
    /// One less its chance, or one where a unit can be drawn again.
    pub doubt: f64,
    pub place: Point<3>,
}

#[derive(Debug, Clone, Copy)]
pub struct LocalVariance {
    pub variance: f64,
    /// The number of equal contributions that the variance is worth (Satterthwaite's rule).
    pub freedom: f64,
}

fn half_square(a: &Draw, b: &Draw) -> f64 {
    (a.doubt + b.doubt) / 4.0 * (a.term - b.term).powi(2)
}

/// What each of `draws` adds to the variance of their sum.
fn contributions(draws: &[Draw], neighbours: Neighbours, control: &Control) -> Result<Vec<f64>> {
    let n = draws.len() as f64;
    if draws.len() < 2 {
        // With nothing to compare it with, the square of a term bounds its variance.
        return Ok(draws.iter().map(|draw| draw.doubt * draw.term.powi(2)).collect());
    }
    match neighbours {
        Neighbours::All => {
            let mean = draws.iter().map(|draw| draw.term).sum::<f64>() / n;
            Ok(draws.iter().map(|d| n / (n - 1.0) * d.doubt * (d.term - mean).powi(2)).collect())
        }
        Neighbours::Successive => {
            let mut shares = vec![0.0; draws.len()];
            for (index, pair) in draws.windows(2).enumerate() {
                let half = n / (n - 1.0) * half_square(&pair[0], &pair[1]) / 2.0;
                shares[index] += half;
                shares[index + 1] += half;
            }
            Ok(shares)
        }
        Neighbours::Nearest => {
            let places: Vec<_> = draws.iter().map(|draw| draw.place).collect();
            let tree = Tree::new(&places, control)?;
            let draws = Vec::from_iter(tree.sites.iter().map(|site| draws[site.index as usize]));
            let mut shares = vec![0.0; draws.len()];
            let squares = neighbour_squares(&tree, NEAREST.min(draws.len() - 1), control)?;
            let mut near = Vec::new();
            for index in 0..draws.len() {
                control.check()?;
                near.clear();
                let reach = squares[index] * (1.0 + 1e-6);
                tree.for_each_within(index, reach, |other, _| near.push(other));
                near.retain(|&other| other != index);
                for &other in &near {
                    let half = half_square(&draws[index], &draws[other]) / (2 * near.len()) as f64;
                    shares[index] += half;
                    shares[other] += half;
                }
            }
            Ok(shares)
        }
    }
}

/// The variance of the sum of all terms in independent `sets`, such as strata and replicates.
pub fn local_variance<'a>(
    sets: impl Iterator<Item = &'a [Draw]>,
    neighbours: Neighbours,
    control: &Control,
) -> Result<LocalVariance> {
    let mut shares = Vec::new();
    for draws in sets {
        control.check()?;
        shares.extend(contributions(draws, neighbours, control)?);
    }
    let variance: f64 = shares.iter().sum();
    let freedom = if variance > 0.0 {
        1.0 / shares.iter().map(|share| (share / variance).powi(2)).sum::<f64>()
    } else {
        shares.len() as f64
    };
    Ok(LocalVariance { variance, freedom: freedom.max(1.0) })
}
