//! How far apart groups of subjects are, or how steep a slope is, in standard errors.

use super::design::{centred, Design};
use super::regression::{add_scaled, Regression};
use crate::{Error, Result};

/// One function of all subjects, at the distances where each has a value.
pub(super) struct Sample {
    pub r: Vec<f64>,
    /// One subject after another.
    values: Vec<f64>,
    weights: Vec<f64>,
    /// At each distance, the squared difference that is only rounding, which a t would blow up.
    noise: Vec<f64>,
    /// Where all weights are equal, one fit serves every relabelling.
    shared: Option<Fit>,
}

/// The second group less the first, or the slope.
#[derive(Debug, Clone, Copy)]
pub struct Effect {
    pub difference: f64,
    pub variance: f64,
    pub freedom: f64,
}

/// The columns of `design` when each subject has one of its `rows`, and the number of contrasts.
fn regression(design: &Design, rows: &[usize], weights: &[f64]) -> (Regression, usize) {
    let pairs = || (0..design.groups).flat_map(|b| (0..b).map(move |a| (a, b)));
    let column = |values: &[f64], share: f64, contrasts: usize| -> Vec<f64> {
        rows.iter().map(|&row| values[row]).chain(std::iter::repeat_n(share, contrasts)).collect()
    };
    let (tested, contrasts) = match &design.slope {
        Some(slope) => (vec![column(&vec![1.0; rows.len()], 0.0, 1), column(slope, 1.0, 1)], 1),
        None => {
            let group = |group: usize| {
                let members = rows.iter().map(|&row| f64::from(design.labels[row] == group));
                let shares = pairs().map(|(a, b)| f64::from(b == group) - f64::from(a == group));
                members.chain(shares).collect()
            };
            ((0..design.groups).map(group).collect(), pairs().count())
        }
    };
    let covariates = design.covariates.iter().map(|values| column(values, 0.0, contrasts));
    (Regression::new(tested.into_iter().chain(covariates), weights), contrasts)
}

/// What the contrasts of a design need, whatever the values.
struct Fit {
    regression: Regression,
    contrasts: Vec<Terms>,
}

/// The variance of a contrast is the sandwich with the leverage correction, so two groups of equal
/// weights get that of Welch's t, and its degrees of freedom. One group has one variance: along a
/// skewed outcome the sandwich would rest on a few subjects, and lose most of the power.
struct Terms {
    /// The factors of each subject's value, and of its squared residual.
    factors: Vec<[f64; 2]>,
    /// The groups that take part, each with the inverse of its degrees of freedom.
    groups: Vec<(usize, f64)>,
}

impl Fit {
    fn new(design: &Design, rows: &[usize], weights: &[f64]) -> Self {
        let (regression, contrasts) = regression(design, rows, weights);
        // The shares of the degrees of freedom that the blocks, and then the covariates, leave.
        let unexplained = rows.len().saturating_sub(regression.rank()).max(1) as f64;
        let kept = (unexplained + 1.0 - design.blocks.len() as f64).max(1.0) / unexplained;
        let left = kept * unexplained / (rows.len() - design.groups) as f64;
        let members = |group| (0..rows.len()).filter(move |&i| design.labels[rows[i]] == group);
        let freedom = |group| {
            let sum = |power| members(group).map(|i| weights[i].powi(power)).sum::<f64>();
            (sum(1).powi(2) / sum(2) - 1.0).max(1.0) * left
        };
        let terms = |contrast| {
            let factors = |subject| {
                let factor = regression.factor(contrast, subject);
                [factor, factor * factor / (1.0 - regression.leverage(subject)).max(1e-12) / kept]
            };
            let mut factors: Vec<_> = (0..rows.len()).map(factors).collect();
            if design.groups == 1 {
                let reach: f64 =
                    factors.iter().zip(weights).map(|(own, w)| own[0] * own[0] / w).sum();
                let scale = reach / (unexplained * kept);
                factors.iter_mut().zip(weights).for_each(|(own, weight)| own[1] = weight * scale);
            }
            let taking = (0..design.groups).filter(|&g| members(g).any(|i| factors[i][0] != 0.0));
            Terms { groups: taking.map(|group| (group, freedom(group).recip())).collect(), factors }
        };
        Self { contrasts: (0..contrasts).map(terms).collect(), regression }
    }
}

impl Sample {
    pub fn new(r: &[f64], curves: Vec<Vec<f64>>, weights: Vec<f64>) -> Result<Self> {
        let defined: Vec<usize> =
            (0..r.len()).filter(|&k| curves.iter().all(|curve| curve[k].is_finite())).collect();
        if defined.is_empty() {
            return Err(Error::invalid(
                "There is no distance at which all subjects have a value.\nUse smaller distances in `r`.",
            ));
        }
        let noise = |&k: &usize| {
            1e-24 * curves.iter().map(|curve| curve[k].powi(2)).sum::<f64>() / curves.len() as f64
        };
        Ok(Self {
            r: defined.iter().map(|&k| r[k]).collect(),
            values: curves.iter().flat_map(|curve| defined.iter().map(|&k| curve[k])).collect(),
            weights,
            noise: defined.iter().map(noise).collect(),
            shared: None,
        })
    }

    /// Takes each block's level out of its members, and gives them one weight, so that nothing of
    /// the block enters a contrast. For pairs of equal weight that leads to the paired t.
    fn within_blocks(mut self, design: &Design) -> Self {
        if design.blocks.len() < 2 {
            return self;
        }
        for members in &design.blocks {
            // The least precise member limits what a block can tell.
            let spread: f64 = members.iter().map(|&i| self.weights[i].recip()).sum();
            members.iter().for_each(|&i| self.weights[i] = members.len() as f64 / spread);
        }
        let width = self.r.len();
        for k in 0..width {
            let column = self.values[k..].iter().step_by(width).copied().collect();
            let places = self.values[k..].iter_mut().step_by(width);
            places.zip(centred(column, &design.blocks)).for_each(|(place, value)| *place = value);
        }
        self
    }

    /// What the blocks and covariates leave unexplained, which is what may be permuted (Freedman
    /// and Lane 1983).
    pub fn reduced(self, design: &Design) -> Self {
        let mut sample = self.within_blocks(design);
        if !design.covariates.is_empty() {
            let level = vec![1.0; sample.weights.len()];
            let columns = std::iter::once(level).chain(design.covariates.iter().cloned());
            let fit = Regression::new(columns, &sample.weights);
            sample.values = fit.residuals(&sample.values, &sample.subjects());
        }
        let equal = sample.weights.iter().all(|&weight| weight == sample.weights[0]);
        sample.shared = equal.then(|| Fit::new(design, &design.rows, &sample.weights));
        sample
    }

    fn subjects(&self) -> Vec<usize> {
        (0..self.weights.len()).collect()
    }

    /// Calls `visit(distance, effect)` for each contrast, when the subjects have these `rows`.
    #[inline(always)]
    fn for_each_effect(
        &self,
        design: &Design,
        rows: &[usize],
        mut visit: impl FnMut(usize, Effect),
    ) {
        let own;
        let (fit, places) = match &self.shared {
            Some(fit) => (fit, rows),
            None => {
                own = (Fit::new(design, rows, &self.weights), self.subjects());
                (&own.0, &own.1[..])
            }
        };
        let width = self.r.len();
        let mut squares = fit.regression.residuals(&self.values, places);
        squares.iter_mut().for_each(|residual| *residual *= *residual);
        let mut sums = vec![0.0; width * (design.groups + 1)];
        for Terms { factors, groups: taking } in &fit.contrasts {
            sums.fill(0.0);
            let (differences, parts) = sums.split_at_mut(width);
            let subjects = self.values.chunks(width).zip(squares.chunks(width));
            for (((values, squares), &place), &row) in subjects.zip(places).zip(rows) {
                add_scaled(differences, factors[place][0], values);
                add_scaled(&mut parts[design.labels[row] * width..], factors[place][1], squares);
            }
            for (k, &found) in differences.iter().enumerate() {
                let difference = if found * found > self.noise[k] { found } else { 0.0 };
                let (mut variance, mut doubt) = (0.0, 0.0);
                for (group, inverse) in taking {
                    let part = parts[group * width + k] + 1e-12 * difference * difference;
                    (variance, doubt) = (variance + part, doubt + part * part * inverse);
                }
                visit(k, Effect { difference, variance, freedom: variance * variance / doubt });
            }
        }
    }

    /// At each distance, the root mean square of the normal scores of the contrasts.
    pub fn contrast(&self, design: &Design, rows: &[usize]) -> Vec<f64> {
        let (mut squares, mut count) = (vec![0.0; self.r.len()], 0);
        self.for_each_effect(design, rows, |k, effect| {
            squares[k] += effect.squared_score();
            count += 1;
        });
        let contrasts = (count / squares.len()) as f64;
        // Single precision makes relabellings that are equal but for rounding count as ties.
        squares.iter().map(|sum| f64::from((sum / contrasts).sqrt() as f32)).collect()
    }

    /// The effects in the additive model of blocks, with one variance for all subjects.
    fn additive_effects(&self, design: &Design) -> Vec<Effect> {
        let second = || design.labels.iter().map(|&label| label as f64).collect();
        let slope = centred(design.slope.clone().unwrap_or_else(second), &design.blocks);
        let design = Design { slope: Some(slope), ..design.clone() };
        let subjects = self.subjects();
        let (fit, _) = regression(&design, &subjects, &self.weights);
        let (width, residuals) = (self.r.len(), fit.residuals(&self.values, &subjects));
        let freedom = (subjects.len() + 1) as f64 - (fit.rank() + design.blocks.len()) as f64;
        let total = |term: &dyn Fn(usize) -> f64| subjects.iter().map(|&i| term(i)).sum::<f64>();
        let reach = total(&|i| fit.factor(0, i).powi(2) / self.weights[i]);
        let effect = |k: usize| Effect {
            difference: total(&|i| fit.factor(0, i) * self.values[i * width + k]),
            variance: total(&|i| self.weights[i] * residuals[i * width + k].powi(2)) / freedom
                * reach,
            freedom,
        };
        (0..width).map(effect).collect()
    }
}

impl Effect {
    /// The t statistic, turned into a squared normal score by the formula of Wallace (1959).
    #[inline(always)]
    fn squared_score(self) -> f64 {
        if self.difference == 0.0 {
            return 0.0;
        }
        let Self { difference, variance, freedom } = self;
        let shrink = (8.0 * freedom + 1.0) / (8.0 * freedom + 3.0);
        shrink * shrink * freedom * (difference * difference / (variance * freedom)).ln_1p()
    }
}

/// The effect in each of the finite values of the subjects, for a design of two groups or with a
/// slope. Independent groups may differ in their variance; otherwise there is one.
pub fn effects(values: Vec<Vec<f64>>, weights: Vec<f64>, design: &Design) -> Result<Vec<Effect>> {
    let places = vec![0.0; values.first().map_or(0, Vec::len)];
    let sample = Sample::new(&places, values, weights)?.within_blocks(design);
    if design.blocks.len() > 1 || design.groups == 1 {
        return Ok(sample.additive_effects(design));
    }
    let mut effects = Vec::new();
    sample.for_each_effect(design, &design.rows, |_, effect| effects.push(effect));
    Ok(effects)
}
