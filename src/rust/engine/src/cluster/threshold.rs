//! A linkage distance from the lengths of a spanning tree alone.
//!
//! Among points of one density, the volume of the ball out to a near neighbour is roughly
//! exponential. Mixtures of one, two and three such laws are fitted to the edges, and BIC picks
//! one. The threshold lies between the two adjacent laws that differ most, where an edge is as
//! likely to come from either.

use crate::runtime::Control;
use crate::{Error, Result};

const MIN_EDGES: usize = 5;
const MAX_LAWS: usize = 3;
/// Edges whose volumes differ by less than this factor are fitted as one bin.
const BIN: f64 = 1.02;
const ITERATIONS: usize = 500;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Threshold {
    pub length: f64,
    /// False if the edges are all of one kind. `length` is then their mean plus two standard
    /// deviations, which cuts only the unusually long ones.
    pub distinct: bool,
}

#[derive(Debug, Clone, Copy)]
struct Law {
    share: f64,
    mean: f64,
}

#[derive(Debug, Clone, Copy)]
struct Bin {
    count: f64,
    volume: f64,
}

/// Improves `laws` by expectation-maximisation, and returns their log likelihood.
fn fit(laws: &mut [Law], bins: &[Bin], total: f64, control: &Control) -> Result<f64> {
    let mut likelihood = f64::NEG_INFINITY;
    for _ in 0..ITERATIONS {
        control.check()?;
        let before = std::mem::replace(&mut likelihood, 0.0);
        let mut sums = [(0.0, 0.0); MAX_LAWS];
        for bin in bins {
            let mut logs = [f64::NEG_INFINITY; MAX_LAWS];
            for (log, law) in logs.iter_mut().zip(&*laws) {
                *log = (law.share / law.mean).ln() - bin.volume / law.mean;
            }
            let top = logs.into_iter().fold(f64::NEG_INFINITY, f64::max);
            let weights = logs.map(|log| (log - top).exp());
            let sum: f64 = weights.iter().sum();
            likelihood += bin.count * (top + sum.ln());
            for ((count, volume), weight) in sums.iter_mut().zip(weights) {
                *count += bin.count * weight / sum;
                *volume += bin.count * weight / sum * bin.volume;
            }
        }
        for (law, (count, volume)) in laws.iter_mut().zip(sums) {
            *law =
                Law { share: count / total, mean: if count > 0.0 { volume / count } else { 1.0 } };
        }
        if likelihood - before < 1e-9 * total {
            break;
        }
    }
    Ok(likelihood)
}

/// The best mixture for sorted `volumes`, from the smallest mean to the largest.
fn best_mixture(volumes: &[f64], control: &Control) -> Result<Vec<Law>> {
    let total = volumes.len() as f64;
    let slot = |volume: &f64| volume.log(BIN).floor();
    let as_bin = |run: &[f64]| Bin {
        count: run.len() as f64,
        volume: run.iter().sum::<f64>() / run.len() as f64,
    };
    let bins: Vec<Bin> = volumes.chunk_by(|a, b| slot(a) == slot(b)).map(as_bin).collect();
    let quantile = |share: f64| volumes[((total - 1.0) * share) as usize];
    let starts: [&[f64]; 6] = [
        &[0.5],
        &[0.5, 1.0],
        &[0.25, 0.9],
        &[0.5, 0.95, 1.0],
        &[0.25, 0.75, 1.0],
        &[0.1, 0.5, 0.9],
    ];
    let mut best = (f64::NEG_INFINITY, Vec::new());
    for start in starts {
        let share = 1.0 / start.len() as f64;
        let mut laws: Vec<Law> = start.iter().map(|&q| Law { share, mean: quantile(q) }).collect();
        let merit = fit(&mut laws, &bins, total, control)? - laws.len() as f64 * total.ln();
        if merit > best.0 {
            best = (merit, laws);
        }
    }
    best.1.sort_by(|a, b| a.mean.total_cmp(&b.mean));
    Ok(best.1)
}

/// `lengths` are the edges of one or more trees, in any order. Those of length zero are ignored.
pub fn suggest_threshold(
    lengths: &[f64],
    dimension: usize,
    control: &Control,
) -> Result<Threshold> {
    let mut lengths: Vec<f64> = lengths.iter().copied().filter(|&length| length > 0.0).collect();
    if lengths.len() < MIN_EDGES {
        return Err(Error::Unidentifiable(format!(
            "A threshold needs at least {MIN_EDGES} edges between distinct points, not {}.\n\
             Choose the length from what is known of the cells.",
            lengths.len()
        )));
    }
    lengths.sort_unstable_by(f64::total_cmp);
    let (total, scale) = (lengths.len() as f64, lengths[lengths.len() / 2]);
    // A few near-duplicates would otherwise earn a law of their own, far below all the others.
    let floor = lengths[lengths.len() / 10];
    let volume = |length: &f64| (length.max(floor) / scale).powi(dimension as i32);
    let laws = best_mixture(&lengths.iter().map(volume).collect::<Vec<_>>(), control)?;

    let contrast = |pair: &[Law]| pair[1].mean / pair[0].mean;
    let widest = laws.windows(2).max_by(|a, b| contrast(a).total_cmp(&contrast(b)));
    let crossing = widest.map_or(0.0, |pair| {
        (contrast(pair) * pair[0].share / pair[1].share).ln()
            / (1.0 / pair[0].mean - 1.0 / pair[1].mean)
    });
    let kept = lengths.partition_point(|length| volume(length) <= crossing);
    if (1..lengths.len()).contains(&kept) {
        // The middle of the gap cuts this tree alike, and is the safest for other patterns.
        return Ok(Threshold {
            length: (lengths[kept - 1] * lengths[kept]).sqrt(),
            distinct: true,
        });
    }
    let mean = lengths.iter().sum::<f64>() / total;
    let variance = lengths.iter().map(|l| (l - mean).powi(2)).sum::<f64>() / (total - 1.0);
    Ok(Threshold { length: mean + 2.0 * variance.sqrt(), distinct: false })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::SpanningTree;
    use crate::testing::{assert_close, cuboid, uniform};

    #[test]
    fn the_threshold_is_where_two_known_laws_cross_in_any_unit() {
        let law = |n: u32, mean: f64| {
            (0..n).map(move |k| (-mean * ((f64::from(k) + 0.5) / f64::from(n)).ln()).sqrt())
        };
        let crossing = ((4.0 * 100.0f64).ln() / (1.0 - 0.01)).sqrt();
        for unit in [1e-6, 1.0, 1e6] {
            let lengths: Vec<_> =
                law(8000, 1.0).chain(law(2000, 100.0)).map(|l| l * unit).collect();
            let found = suggest_threshold(&lengths, 2, &Control::default()).unwrap();
            assert!(found.distinct);
            assert_close(found.length / unit, crossing, 0.02);
        }
    }

    #[test]
    fn uniform_points_show_no_second_kind_of_edge() {
        let control = Control::default();
        for seed in 0..20 {
            let tree = SpanningTree::new(&uniform(&cuboid([1.0; 2]), 500, seed), &control).unwrap();
            let lengths: Vec<_> = tree.edges().iter().map(|edge| edge.length).collect();
            assert!(!suggest_threshold(&lengths, 2, &control).unwrap().distinct);
        }
    }
}
