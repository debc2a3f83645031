//! Sets of curves, and the ranks of their values at each distance.

use rayon::prelude::*;

use crate::runtime::Control;
use crate::{Error, Result};

/// Which departures of the observed curve count against the null hypothesis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Alternative {
    TwoSided,
    Less,
    Greater,
}

impl Alternative {
    /// Turns a rank counted from below into one that is small where it is extreme. `span` less
    /// a rank is the rank counted from above.
    pub(super) fn orient(self, rank: f64, span: f64) -> f64 {
        match self {
            Self::TwoSided => rank.min(span - rank),
            Self::Less => rank,
            Self::Greater => span - rank,
        }
    }
}

/// The observed curve, first, and the simulated ones.
#[derive(Debug)]
pub struct CurveSet {
    pub(super) r: Vec<f64>,
    pub(super) columns: Vec<Column>,
}

#[derive(Debug, Clone, Copy)]
pub struct Score {
    pub r: f64,
    /// The continuous ranked probability score (Gneiting and Raftery 2007). Less is better.
    pub error: f64,
    /// The mean of `error` if the observed value were one more simulation.
    pub spread: f64,
}

/// All curves at one distance.
#[derive(Debug)]
pub(super) struct Column {
    pub values: Vec<f64>,
    /// The curves from the lowest to the highest.
    order: Vec<u32>,
}

impl CurveSet {
    /// Leaves out the distances at which any curve is undefined. That treats all curves alike,
    /// so a test keeps its level.
    pub fn new(r: &[f64], curves: &[&[f64]], control: &Control) -> Result<Self> {
        if curves.iter().any(|curve| curve.len() != r.len()) {
            return Err(Error::invalid("Every curve needs one value for each distance."));
        }
        let column = |index: usize| {
            control.check()?;
            let values: Vec<f64> = curves.iter().map(|curve| curve[index]).collect();
            Ok(values.iter().all(|v| v.is_finite()).then(|| (r[index], Column::new(values))))
        };
        let columns: Vec<_> = (0..r.len()).into_par_iter().map(column).collect::<Result<_>>()?;
        let (r, columns): (Vec<_>, Vec<_>) = columns.into_iter().flatten().unzip();
        if columns.is_empty() {
            return Err(Error::invalid(
                "There is no distance at which all curves are defined.\nUse smaller distances in `r`.",
            ));
        }
        Ok(Self { r, columns })
    }

    /// At each distance, how well the simulations foretell the observed value.
    pub fn scores(&self) -> Vec<Score> {
        self.r.iter().zip(&self.columns).map(|(&r, column)| column.score(r)).collect()
    }

    pub(super) fn curve_count(&self) -> usize {
        self.columns[0].values.len()
    }
}

impl Column {
    pub fn new(values: Vec<f64>) -> Self {
        let mut keyed: Vec<(f64, u32)> = values.iter().copied().zip(0..).collect();
        keyed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self { values, order: keyed.iter().map(|entry| entry.1).collect() }
    }

    fn score(&self, r: f64) -> Score {
        let count = (self.values.len() - 1) as f64;
        let simulated = self.order.iter().filter(|&&curve| curve > 0);
        let (mut miss, mut gaps) = (0.0, 0.0);
        for (below, &curve) in simulated.enumerate() {
            let offset = self.values[curve as usize] - self.values[0];
            miss += offset.abs();
            gaps += (2.0 * below as f64 + 1.0 - count) * offset;
        }
        let spread = (gaps / (count * (count - 1.0))).max(0.0);
        Score { r, error: miss / count - spread, spread }
    }

    /// The value with `below` others before it.
    pub fn sorted(&self, below: usize) -> f64 {
        self.values[self.order[below] as usize]
    }

    /// Gives each curve `rank(first, end)` of the sorted positions that it shares with its ties.
    fn ranks(&self, rank: impl Fn(usize, usize) -> f64) -> Vec<f64> {
        let (mut ranks, mut first) = (vec![0.0; self.order.len()], 0);
        for ties in self.order.chunk_by(|&a, &b| self.values[a as usize] == self.values[b as usize])
        {
            let shared = rank(first, first + ties.len());
            ties.iter().for_each(|&curve| ranks[curve as usize] = shared);
            first += ties.len();
        }
        ranks
    }

    pub fn mid_ranks(&self, alternative: Alternative) -> Vec<f64> {
        let span = self.order.len() as f64 + 1.0;
        self.ranks(|first, end| alternative.orient((first + end + 1) as f64 / 2.0, span))
    }

    /// For each curve, the number that are at least as high.
    pub fn exceedances(&self) -> Vec<f64> {
        self.ranks(|first, _| (self.order.len() - first) as f64)
    }

    /// The continuous ranks of Mrkvička et al. (2022).
    pub fn continuous_ranks(&self, alternative: Alternative) -> Vec<f64> {
        let count = self.order.len();
        let y = |position: usize| self.sorted(position);
        let last = count - 1;
        self.ranks(|j, end| {
            let rank = if end > j + 1 {
                (j + end) as f64 / 2.0
            } else if j == 0 {
                (-(y(1) - y(0)) / (y(last) - y(1))).exp()
            } else if j == last {
                count as f64 - (-(y(last) - y(last - 1)) / (y(last - 1) - y(0))).exp()
            } else {
                j as f64 + (y(j) - y(j - 1)) / (y(j + 1) - y(j - 1))
            };
            alternative.orient(rank, count as f64)
        })
    }

    /// The mean of all curves; exact where they agree.
    pub fn mean(&self) -> f64 {
        let lowest = self.sorted(0);
        lowest
            + self.values.iter().map(|value| value - lowest).sum::<f64>() / self.values.len() as f64
    }
}
