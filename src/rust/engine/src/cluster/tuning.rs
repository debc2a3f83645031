//! The parameters of a rule that detect the most true clusters.
//!
//! The score is a step function with wide plateaus, on which the paper's Nelder-Mead search stops
//! wherever it starts. So each parameter in turn is scanned over its whole range, from several
//! starts, and is put in the middle of its best plateau.

use rayon::prelude::*;

use super::{Linkage, Rule, Truth};
use crate::runtime::Control;
use crate::{Error, Result};

const COARSE_STEPS: usize = 32;
const FINE_STEPS: usize = 16;
const MAX_SWEEPS: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Family {
    Length,
    Size,
    TwoLevel,
}

/// A pattern whose clusters are known.
pub struct Example {
    linkage: Linkage,
    truth: Truth,
    /// What the detection of each true cluster is worth.
    weights: Vec<f64>,
}

impl Example {
    pub fn new(linkage: Linkage, truth: Truth, weights: Vec<f64>) -> Result<Self> {
        if linkage.points() != truth.points() || weights.len() != truth.sizes().count() {
            return Err(Error::invalid("The true clusters do not fit the pattern."));
        }
        Ok(Self { linkage, truth, weights })
    }

    fn score(&self, rule: &Rule) -> f64 {
        let links = self.linkage.links();
        let labels = self.linkage.representatives(|edge| rule.keeps(&links[edge]));
        let detected = self.truth.detect_labels(|point| Some(labels[point]));
        detected.iter().zip(&self.weights).filter_map(|(found, w)| found.map(|_| w)).sum()
    }
}

/// Short, long, small and large. The plain rules use only `LONG` or only `SMALL`.
type Parameters = [f64; 4];
const SHORT: usize = 0;
const LONG: usize = 1;
const SMALL: usize = 2;
const LARGE: usize = 3;

impl Family {
    fn rule(self, [short, long, small, large]: Parameters) -> Rule {
        match self {
            Self::Length => Rule::Length(long),
            Self::Size => Rule::Size(small as u32),
            // A `short` above `long`, or a `large` below `small`, acts as if equal to it.
            Self::TwoLevel => Rule::TwoLevel {
                short: short.min(long),
                long,
                small: small as u32,
                large: large.max(small) as u32,
            },
        }
    }
}

struct Tuner<'a> {
    examples: &'a [Example],
    lengths: [f64; 2],
    sizes: [f64; 2],
    control: &'a Control,
}

impl Tuner<'_> {
    /// The best value of one parameter, and its score. A `fine` scan stays near the present one.
    fn scan(&self, family: Family, at: Parameters, which: usize, fine: bool) -> Result<(f64, f64)> {
        let [low, high] = if which < SMALL { self.lengths } else { self.sizes };
        let stride = (high / low).powf(1.0 / COARSE_STEPS as f64);
        let (low, high, steps) = match fine {
            true => (at[which] / stride, at[which] * stride, FINE_STEPS),
            false => (low, high, COARSE_STEPS),
        };
        let grid = (0..=steps).map(|step| low * (high / low).powf(step as f64 / steps as f64));
        let mut values: Vec<f64> =
            grid.map(|x| if which < SMALL { x } else { x.round().max(1.0) }).collect();
        values.push(at[which]);
        values.sort_by(f64::total_cmp);
        values.dedup();
        let score = |&value: &f64| {
            let mut parameters = at;
            parameters[which] = value;
            let rule = family.rule(parameters);
            self.examples.iter().map(|e| self.control.check().map(|()| e.score(&rule))).sum()
        };
        let scores: Vec<f64> = values.par_iter().map(score).collect::<Result<_>>()?;
        let best = scores.iter().copied().fold(0.0, f64::max);
        let tied: Vec<_> = values.iter().zip(&scores).filter(|entry| *entry.1 == best).collect();
        Ok((*tied[tied.len() / 2].0, best))
    }

    fn climb(&self, family: Family, mut at: Parameters) -> Result<(Parameters, f64)> {
        let free: &[usize] = match family {
            Family::Length => &[LONG],
            Family::Size => &[SMALL],
            Family::TwoLevel => &[LONG, SHORT, SMALL, LARGE],
        };
        let mut score = -1.0;
        for fine in [false, true] {
            for _ in 0..MAX_SWEEPS {
                let before = score;
                for &which in free {
                    (at[which], score) = self.scan(family, at, which, fine)?;
                }
                if score <= before {
                    break;
                }
            }
        }
        self.control.advance(1);
        Ok((at, score))
    }
}

/// The rule of `family` under which the detected clusters of `examples` weigh the most.
pub fn tune_rule(examples: &[Example], family: Family, control: &Control) -> Result<Rule> {
    let links = examples.iter().flat_map(|example| example.linkage.links());
    let mut lengths: Vec<f64> = links.map(|link| link.length).filter(|&l| l > 0.0).collect();
    let mut sizes: Vec<usize> = examples.iter().flat_map(|example| example.truth.sizes()).collect();
    if lengths.is_empty() || sizes.is_empty() {
        return Err(Error::Unidentifiable(
            "The training patterns have no true clusters, or no two distinct points.\n\
             Label more patterns."
                .into(),
        ));
    }
    lengths.par_sort_unstable_by(f64::total_cmp);
    sizes.sort_unstable();
    let size = |share: f64| sizes[((sizes.len() - 1) as f64 * share) as usize] as f64;
    let tuner = Tuner {
        examples,
        lengths: [lengths[lengths.len() / 10], lengths[lengths.len() - 1]],
        sizes: [1.0, 2.0 * size(1.0)],
        control,
    };
    let (small, large) = ((size(0.1) / 3.0).ceil(), size(0.25));
    let start = [tuner.lengths[0], tuner.lengths[0], small, large];
    if family != Family::TwoLevel {
        control.expect(1);
        return Ok(family.rule(tuner.climb(family, start)?.0));
    }
    // The first start is the best plain rule, so the result is never worse than that.
    let starts = [(1.0, 1.0), (0.5, 1.3), (0.7, 2.0)];
    control.expect(starts.len() + 1);
    let length = tuner.climb(Family::Length, start)?.0[LONG];
    let mut best = (start, -1.0);
    for (short, long) in starts {
        let found = tuner.climb(family, [short * length, long * length, small, large])?;
        best = if found.1 > best.1 { found } else { best };
    }
    Ok(family.rule(best.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cluster::{Partition, SpanningTree};

    /// Rows of ten points with these spacings, each followed by a gap.
    fn rows(layout: &[(f64, f64)]) -> Example {
        let (mut points, mut labels, mut x) = (Vec::new(), Vec::new(), 0.0);
        for (&(spacing, gap), row) in layout.iter().zip(0..) {
            for k in 0..10 {
                points.push([x, 0.0]);
                labels.push(Some(row));
                x += if k < 9 { spacing * (1.0 + 0.01 * f64::from(k)) } else { gap };
            }
        }
        let control = Control::default();
        let linkage = Linkage::new(&SpanningTree::new(&points, &control).unwrap(), &control);
        let truth = Truth::new(&Partition::new(labels).unwrap(), vec![0.0; layout.len()]);
        Example::new(linkage.unwrap(), truth.unwrap(), vec![1.0; layout.len()]).unwrap()
    }

    #[test]
    fn two_levels_separate_what_no_single_length_can() {
        let examples = [rows(&[(1.0, 3.0), (1.0, 20.0), (5.0, 20.0), (5.0, 0.0)])];
        let score =
            |family| examples[0].score(&tune_rule(&examples, family, &Control::default()).unwrap());
        assert_eq!([Family::Length, Family::TwoLevel, Family::Size].map(score), [2.0, 4.0, 4.0]);
    }

    #[test]
    fn a_length_is_put_well_inside_the_range_that_works() {
        let rule = tune_rule(&[rows(&[(1.0, 16.0); 3])], Family::Length, &Control::default());
        assert!(matches!(rule, Ok(Rule::Length(length)) if (3.0..6.0).contains(&length)));
    }
}
