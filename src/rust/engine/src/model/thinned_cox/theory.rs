//! The first and second moments of a model, by either theory.

use rayon::prelude::*;

use super::approximate::Approximation;
use super::exact::{Exact, Exposure};
use super::kernel::{Cluster, Kernel};
use super::quadrature::{graded, panels, Accuracy};
use super::table::{Piece, Table};
use crate::geometry::ball_volume;
use crate::runtime::{Control, Record};
use crate::Result;

/// With fewer rivals for each point than this, thinning changes nothing beyond the hard core,
/// and the formulae would only lose their digits.
const NEGLIGIBLE: f64 = 1e-8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Theory {
    Exact,
    Approximate,
}

impl Theory {
    pub fn read(record: &impl Record) -> Result<Self> {
        record.choice("theory", &[("exact", Self::Exact), ("approximate", Self::Approximate)])
    }
}

/// How the number of parents is given.
#[derive(Debug, Clone, Copy)]
pub enum Level {
    Kappa(f64),
    /// After thinning; below one point for each hard core.
    Intensity(f64),
}

enum Formula<const D: usize> {
    Unthinned,
    Approximate(Approximation<D>),
    Exact(Exact<D>),
}

pub struct Moments<const D: usize> {
    cluster: Cluster<D>,
    kappa: f64,
    mu: f64,
    hardcore: f64,
    accuracy: Accuracy,
    formula: Formula<D>,
}

/// The mean number of a parent's offspring within the hard core of its own place, roughly.
pub fn crowding<const D: usize>(cluster: Cluster<D>, mu: f64, hardcore: f64) -> f64 {
    mu * (ball_volume::<D>(hardcore) * cluster.density(0.0)).min(1.0)
}

impl<const D: usize> Moments<D> {
    pub fn new(
        cluster: Cluster<D>,
        mu: f64,
        hardcore: f64,
        level: Level,
        theory: Theory,
        accuracy: Accuracy,
    ) -> Result<Self> {
        let solve = |kappa_for: &dyn Fn(f64) -> f64| match level {
            Level::Kappa(kappa) => kappa,
            Level::Intensity(intensity) => kappa_for(intensity),
        };
        let unthinned = solve(&|intensity| intensity / mu);
        let rivals = unthinned * mu * ball_volume::<D>(hardcore) + crowding(cluster, mu, hardcore);
        let (kappa, formula) = if rivals < NEGLIGIBLE {
            (unthinned, Formula::Unthinned)
        } else if theory == Theory::Approximate {
            let formula = Approximation::new(cluster, mu, hardcore, accuracy);
            (solve(&|intensity| formula.kappa_for(intensity)), Formula::Approximate(formula))
        } else {
            let exposure = Exposure::new(cluster, mu, hardcore, accuracy)?;
            let kappa = solve(&|intensity| exposure.kappa_for(intensity));
            (kappa, Formula::Exact(exposure.with_kappa(kappa)))
        };
        Ok(Self { cluster, kappa, mu, hardcore, accuracy, formula })
    }

    pub fn kappa(&self) -> f64 {
        self.kappa
    }

    /// The chance that an offspring survives.
    pub fn retention(&self) -> f64 {
        match &self.formula {
            Formula::Unthinned => 1.0,
            Formula::Approximate(formula) => formula.intensity(self.kappa) / (self.kappa * self.mu),
            Formula::Exact(formula) => formula.retention(),
        }
    }

    pub fn intensity(&self) -> f64 {
        self.kappa * self.mu * self.retention()
    }

    pub fn pair_correlation(&self, r: f64) -> Result<f64> {
        if r <= self.hardcore && self.hardcore > 0.0 {
            return Ok(0.0);
        }
        if r > 2.0 * self.hardcore + 40.0 * self.cluster.scale {
            return Ok(1.0);
        }
        match &self.formula {
            Formula::Unthinned => Ok(1.0 + self.cluster.sibling_density(r) / self.kappa),
            Formula::Approximate(formula) => Ok(formula.pair_correlation(self.kappa, r)),
            Formula::Exact(formula) => formula.pair_correlation(r),
        }
    }

    /// The pair correlation at each of `r`. Only the exact one is worth sharing among threads.
    pub fn curve(&self, r: &[f64], control: &Control) -> Result<Vec<f64>> {
        let value = |&r: &f64| control.check().and_then(|()| self.pair_correlation(r));
        match self.formula {
            Formula::Exact(_) => r.par_iter().map(value).collect(),
            _ => r.iter().map(value).collect(),
        }
    }

    /// The stretches on which the pair correlation is smooth. Beyond the last it is 1.
    fn pieces(&self) -> Vec<Piece> {
        let (h, scale) = (self.hardcore, self.cluster.scale);
        let piece = |end: f64, nodes: usize, root: bool| Piece {
            end,
            nodes: nodes * self.accuracy.pick(1, 2),
            root,
        };
        let wide = (h / scale).min(4.0) as usize;
        let mut pieces = vec![piece(2.0 * h, 5 + 2 * wide, true)];
        match self.cluster.kernel {
            Kernel::Matern => {
                pieces.push(piece(2.0 * scale, 8, true));
                pieces.push(piece(2.0 * (scale + h), 4 + 2 * wide, false));
            }
            Kernel::Thomas => {
                let spread = 14.0 + 2.0 * crowding(self.cluster, self.mu, h).ln_1p();
                pieces.push(piece(2.0 * (h + scale * spread.sqrt()), 13, false));
            }
        }
        if self.accuracy == Accuracy::Full {
            pieces.extend([2.0 * scale + h, h + 8.0 * scale].map(|end| piece(end, 6, false)));
        }
        pieces.sort_by(|a, b| a.end.total_cmp(&b.end));
        pieces
    }

    /// The pair correlation from the hard core to `reach`, made cheap to evaluate: where it is an
    /// integral, it is interpolated between a few distances.
    pub fn quick(&self, reach: f64, control: &Control) -> Result<impl Fn(f64) -> f64 + Sync + '_> {
        let closed = match self.formula {
            Formula::Unthinned => true,
            Formula::Approximate(_) => self.cluster.kernel == Kernel::Matern,
            Formula::Exact(_) => false,
        };
        let tabulate =
            || Table::new([self.hardcore, reach], &self.pieces(), |r| self.curve(r, control));
        let table = (!closed).then(tabulate).transpose()?;
        Ok(move |r: f64| match &table {
            Some(table) if r > self.hardcore => table.at(r).unwrap_or(1.0),
            // Neither a closed form nor the zero within the hard core can fail.
            _ => self.pair_correlation(r).unwrap_or(f64::NAN),
        })
    }

    /// The pair correlation as an Epanechnikov kernel of `half_width` sees it (eq 38).
    pub fn smoothed(&self, r: &[f64], half_width: f64, control: &Control) -> Result<Vec<f64>> {
        let curve = self.quick(f64::INFINITY, control)?;
        let ends: Vec<f64> = self.pieces().iter().map(|piece| piece.end).collect();
        let value = |&r: &f64| {
            control.check()?;
            // In half-widths from r, so that a narrow kernel far out keeps its digits.
            let lag = |distance: f64| (distance - r) / half_width;
            let breaks: Vec<f64> = ends.iter().map(|&end| lag(end)).collect();
            let nodes = panels([lag(self.hardcore).max(-1.0), 1.0], &breaks).into_iter();
            let nodes = nodes.flat_map(|panel| graded(20, panel));
            Ok(nodes.fold(0.0, |sum, (x, w)| sum + w * epanechnikov(x) * curve(r + x * half_width)))
        };
        r.par_iter().map(value).collect()
    }
}

/// On [-1, 1].
pub fn epanechnikov(x: f64) -> f64 {
    0.75 * (1.0 - x * x)
}
