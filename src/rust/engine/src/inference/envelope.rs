//! From the measures of curves to a p-value and an envelope.

use super::measures::{rank_lengths, Measure};
use super::ranks::{Alternative, Column, CurveSet};
use crate::runtime::Control;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy)]
pub struct TestSettings {
    pub measure: Measure,
    pub alternative: Alternative,
    pub alpha: f64,
}

#[derive(Debug, Clone)]
pub struct GlobalTest {
    pub p_value: f64,
    /// The rank measure ties often; this is the p-value with ties for and against the data.
    pub p_interval: Option<[f64; 2]>,
    /// One for each function.
    pub envelopes: Vec<Envelope>,
    /// In the test of a family, which function each envelope belongs to; otherwise empty.
    pub members: Vec<Member>,
}

/// A function of a family that could be tested.
#[derive(Debug, Clone, Copy)]
pub struct Member {
    pub index: usize,
    pub p_value: f64,
    pub p_adjusted: f64,
}

#[derive(Debug, Clone)]
pub struct Envelope {
    pub r: Vec<f64>,
    pub observed: Vec<f64>,
    /// The mean of the simulated curves.
    pub central: Vec<f64>,
    /// Lower and upper bound; NaN for the integral test, which has none.
    pub global: Vec<[f64; 2]>,
    /// The same with no allowance for the number of distances.
    pub pointwise: Vec<[f64; 2]>,
}

/// `floor(share × count)`, where the product is meant to be exact.
fn whole_share(share: f64, count: usize) -> usize {
    (share * count as f64 + 1e-9) as usize
}

impl TestSettings {
    /// Refuses a number of curves with which no p-value could reach `alpha`.
    pub fn check(&self, curves: usize) -> Result<()> {
        if whole_share(self.alpha, curves) == 0 || whole_share(1.0 - self.alpha, curves) == 0 {
            let needed = (1.0 / self.alpha.min(1.0 - self.alpha) - 1e-9).ceil() - 1.0;
            return Err(Error::invalid(format!(
                "{} simulations are too few for a test at level {}.\nUse at least {needed}.",
                curves.saturating_sub(1),
                self.alpha
            )));
        }
        Ok(())
    }

    /// The measure of the most extreme curve that is not rejected.
    fn critical(measures: &[f64], level: f64) -> f64 {
        let mut sorted = measures.to_vec();
        sorted.sort_unstable_by(|a, b| b.total_cmp(a));
        sorted[whole_share(1.0 - level, sorted.len()).max(1) - 1]
    }

    fn one_sided(&self, [lower, upper]: [f64; 2]) -> [f64; 2] {
        match self.alternative {
            Alternative::TwoSided => [lower, upper],
            Alternative::Less => [lower, f64::INFINITY],
            Alternative::Greater => [f64::NEG_INFINITY, upper],
        }
    }

    pub(super) fn envelope(
        &self,
        set: &CurveSet,
        measures: &[f64],
        combined: bool,
        level: f64,
    ) -> Envelope {
        let count = set.curve_count();
        let critical = Self::critical(measures, level);
        let global = |column: &Column| match self.measure {
            Measure::Integral => [f64::NAN; 2],
            Measure::Rank if !combined => self.one_sided([
                column.sorted(critical as usize - 1),
                column.sorted((count as f64 - critical) as usize),
            ]),
            Measure::Studentised | Measure::DirectionalQuantile if !combined => {
                let [below, above] = self.measure.scales(column);
                self.one_sided([column.mean() + critical * below, column.mean() - critical * above])
            }
            _ => {
                let kept = column.values.iter().zip(measures).filter(|entry| *entry.1 >= critical);
                let widen = |[low, high]: [f64; 2], (&x, _): (&f64, _)| [low.min(x), high.max(x)];
                self.one_sided(kept.fold([f64::INFINITY, f64::NEG_INFINITY], widen))
            }
        };
        let tails = if self.alternative == Alternative::TwoSided { 2.0 } else { 1.0 };
        let tail = whole_share(self.alpha / tails, count);
        let columns = || set.columns.iter();
        Envelope {
            r: set.r.clone(),
            observed: columns().map(|column| column.values[0]).collect(),
            central: columns()
                .map(|c| c.values[1..].iter().sum::<f64>() / (count - 1) as f64)
                .collect(),
            global: columns().map(global).collect(),
            pointwise: columns()
                .map(|column| {
                    self.one_sided([column.sorted(tail), column.sorted(count - 1 - tail)])
                })
                .collect(),
        }
    }
}

/// The share of curves at least as extreme as the observed one.
pub(super) fn p_value(measures: &[f64]) -> f64 {
    measures.iter().filter(|&&measure| measure <= measures[0]).count() as f64
        / measures.len() as f64
}

/// One test over all of `sets`, in which each function counts equally.
pub fn global_test(
    sets: &[CurveSet],
    settings: TestSettings,
    control: &Control,
) -> Result<GlobalTest> {
    global_test_at(sets, settings, settings.alpha, control)
}

/// The same with the global envelope at another `level`, as a calibration finds it.
pub(super) fn global_test_at(
    sets: &[CurveSet],
    settings: TestSettings,
    level: f64,
    control: &Control,
) -> Result<GlobalTest> {
    let count = sets.first().map_or(0, CurveSet::curve_count);
    if sets.iter().any(|set| set.curve_count() != count) {
        return Err(Error::invalid("Every function needs the same number of simulations."));
    }
    settings.check(count)?;
    let measure = |set| settings.measure.of(set, settings.alternative, control);
    let combined = sets.len() > 1;
    let measures = if combined {
        let columns = sets.iter().map(|set| measure(set).map(Column::new));
        rank_lengths(&columns.collect::<Result<Vec<_>>>()?, Alternative::Less, control)?
    } else {
        measure(&sets[0])?
    };
    let mut test = GlobalTest {
        p_value: p_value(&measures),
        p_interval: None,
        members: Vec::new(),
        envelopes: sets
            .iter()
            .map(|set| settings.envelope(set, &measures, combined, level))
            .collect(),
    };
    if settings.measure == Measure::Rank && !combined {
        let beyond = measures.iter().filter(|&&rank| rank < measures[0]).count();
        test.p_interval = Some([beyond as f64 / count as f64, test.p_value]);
        test.p_value = p_value(&rank_lengths(&sets[0].columns, settings.alternative, control)?);
    }
    Ok(test)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuboid, uniform};

    const MEASURES: [Measure; 7] = [
        Measure::Rank,
        Measure::RankLength,
        Measure::Continuous,
        Measure::Area,
        Measure::Studentised,
        Measure::DirectionalQuantile,
        Measure::Integral,
    ];

    fn test(curves: &[[f64; 5]], measure: Measure, alternative: Alternative) -> GlobalTest {
        let control = Control::default();
        let curves: Vec<&[f64]> = curves.iter().map(|curve| &curve[..]).collect();
        let set = CurveSet::new(&[1.0, 2.0, 3.0, 4.0, 5.0], &curves, &control).unwrap();
        global_test(&[set], TestSettings { measure, alternative, alpha: 0.1 }, &control).unwrap()
    }

    #[test]
    fn a_tenth_of_the_curves_is_rejected_and_just_those_leave_the_envelope() {
        let mut curves = uniform(&cuboid([1.0; 5]), 100, 1);
        for alternative in [Alternative::TwoSided, Alternative::Less, Alternative::Greater] {
            for measure in [Measure::Continuous, Measure::Area, Measure::Studentised] {
                let mut rejected = 0;
                for _ in 0..100 {
                    curves.rotate_left(1);
                    let found = test(&curves, measure, alternative);
                    let mut bounds = found.envelopes[0].global.iter().zip(curves[0]);
                    let leaves =
                        bounds.any(|(&[low, high], x)| x < low - 1e-12 || x > high + 1e-12);
                    assert_eq!(leaves, found.p_value <= 0.1);
                    rejected += usize::from(leaves);
                }
                assert_eq!(rejected, 10);
            }
        }
    }

    #[test]
    fn equal_curves_have_p_one() {
        for measure in MEASURES {
            assert_eq!(test(&[[0.1; 5]; 30], measure, Alternative::TwoSided).p_value, 1.0);
        }
    }
}
