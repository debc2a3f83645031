//! The studentised permutation test for groups of subjects (Hahn 2012).

use rayon::prelude::*;

use super::check_values;
use super::contrast::Sample;
use super::design::Design;
use super::envelope::{global_test, GlobalTest, TestSettings};
use super::measures::trapezoid_widths;
use super::ranks::{Alternative, CurveSet};
use super::Measure;
use crate::runtime::{Control, Seed};
use crate::summary::{Curve, Transform, Weighting};
use crate::Result;

#[derive(Debug, Clone)]
pub struct Comparison {
    /// Over all functions together. Its curves are the contrast between the groups.
    pub overall: GlobalTest,
    /// Each function by itself.
    pub p_values: Vec<f64>,
    /// The first function's test statistic for each relabelling, as a mean over its distances.
    pub areas: Vec<f64>,
    /// The number of relabellings, if all were taken.
    pub enumerated: Option<usize>,
}

/// So few relabellings are all taken, however few permutations were asked for.
const ALWAYS_ENUMERATED: usize = 1000;

/// A test between groups of subjects.
#[derive(Debug, Clone, Copy)]
pub struct PermutationTest<'a> {
    pub functions: &'a [(&'a [f64], Transform)],
    pub weighting: Weighting,
    pub permutations: usize,
    pub alpha: f64,
}

/// The contrasts of the data, first, and of its relabellings.
pub(super) struct Contrasts {
    /// The distances of each function.
    r: Vec<Vec<f64>>,
    pub draws: Vec<Vec<Vec<f64>>>,
    pub enumerated: Option<usize>,
}

impl Contrasts {
    pub fn draw(
        samples: Vec<Sample>,
        design: &Design,
        [permutations, least]: [usize; 2],
        seed: Seed,
        control: &Control,
    ) -> Result<Self> {
        let most = ALWAYS_ENUMERATED.max(permutations + 1);
        let values: usize = samples.iter().map(|sample| sample.r.len() + 4).sum();
        check_values(2.0 * most as f64 * values as f64)?;
        let samples: Vec<Sample> = samples.into_iter().map(|own| own.reduced(design)).collect();
        let all = design.relabellings(most);
        // Whole rounds of all relabellings keep the p-value exact, and give the `least` draws.
        let count = all.as_ref().map_or(permutations + 1, |all| least.next_multiple_of(all.len()));
        let advance = control.count_if_outermost(count);
        let draw = |index: usize| {
            let rows = match &all {
                Some(all) => all[index % all.len()].clone(),
                None if index == 0 => design.rows.clone(),
                None => design.shuffled(&mut seed.child(index).stream()),
            };
            advance(1);
            control.check()?;
            Ok(samples.iter().map(|sample| sample.contrast(design, &rows)).collect())
        };
        Ok(Self {
            draws: (0..count).into_par_iter().map(draw).collect::<Result<_>>()?,
            r: samples.into_iter().map(|sample| sample.r).collect(),
            enumerated: all.map(|all| all.len()),
        })
    }

    fn of(&self, function: usize) -> Vec<&[f64]> {
        self.draws.iter().map(|draw| &draw[function][..]).collect()
    }

    fn areas(&self, control: &Control) -> Result<Vec<CurveSet>> {
        let areas = |(index, r): (usize, &Vec<f64>)| {
            let areas = excess_areas(r, &self.of(index));
            CurveSet::new(&[0.0], &areas.chunks(1).collect::<Vec<_>>(), control)
        };
        self.r.iter().enumerate().map(areas).collect()
    }
}

impl PermutationTest<'_> {
    fn settings(&self, measure: Measure) -> TestSettings {
        TestSettings { measure, alternative: Alternative::Greater, alpha: self.alpha }
    }

    fn p_value_of(&self, areas: &[CurveSet], control: &Control) -> Result<f64> {
        Ok(global_test(areas, self.settings(Measure::RankLength), control)?.p_value)
    }

    fn samples(&self, subjects: &[&Vec<Curve>]) -> Result<Vec<Sample>> {
        let transforms: Vec<Transform> = self.functions.iter().map(|function| function.1).collect();
        let sample = |(index, &(r, transform)): (usize, &(&[f64], Transform))| {
            let transform =
                if transform == Transform::SurvivalRatio { transform } else { Transform::Identity };
            let own = subjects
                .iter()
                .filter_map(|curves| Transform::split(&transforms, curves).nth(index));
            let (curves, weights) =
                own.map(|(_, own)| (transform.apply(own), self.weighting.of(&own[0]))).unzip();
            Sample::new(r, curves, weights)
        };
        self.functions.iter().enumerate().map(sample).collect()
    }

    fn contrasts(
        &self,
        subjects: &[&Vec<Curve>],
        design: &Design,
        seed: Seed,
        control: &Control,
    ) -> Result<Contrasts> {
        self.settings(Measure::RankLength).check(self.permutations + 1)?;
        let least = (1.0 / self.alpha.min(1.0 - self.alpha)).ceil() as usize;
        Contrasts::draw(self.samples(subjects)?, design, [self.permutations, least], seed, control)
    }

    /// The p-value over all functions together.
    pub fn p_value(
        &self,
        subjects: &[&Vec<Curve>],
        design: &Design,
        seed: Seed,
        control: &Control,
    ) -> Result<f64> {
        self.p_value_of(&self.contrasts(subjects, design, seed, control)?.areas(control)?, control)
    }

    /// The p-value of each function by itself.
    pub fn p_values(
        &self,
        subjects: &[&Vec<Curve>],
        design: &Design,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let areas = self.contrasts(subjects, design, seed, control)?.areas(control)?;
        areas.chunks(1).map(|area| self.p_value_of(area, control)).collect()
    }

    pub fn compare(
        &self,
        subjects: &[&Vec<Curve>],
        design: &Design,
        seed: Seed,
        control: &Control,
    ) -> Result<Comparison> {
        let contrasts = self.contrasts(subjects, design, seed, control)?;
        let curves = contrasts.r.iter().enumerate();
        let curves = curves.map(|(index, r)| CurveSet::new(r, &contrasts.of(index), control));
        let curves = curves.collect::<Result<Vec<_>>>()?;
        let bands = global_test(&curves, self.settings(Measure::Integral), control)?;
        let areas = contrasts.areas(control)?;
        let p_value = |areas| self.p_value_of(areas, control);
        Ok(Comparison {
            overall: GlobalTest { p_value: p_value(&areas)?, ..bands },
            p_values: areas.chunks(1).map(p_value).collect::<Result<_>>()?,
            areas: {
                let span: f64 = trapezoid_widths(&contrasts.r[0]).iter().sum();
                areas[0].columns[0].values.iter().map(|area| area / span).collect()
            },
            enumerated: contrasts.enumerated,
        })
    }
}

/// The area by which each contrast exceeds the mean contrast.
///
/// Tests of the largest contrast lose their level when the groups differ in intensity, since a
/// sparse group's curves are skewed at short distances. The area does not.
fn excess_areas(r: &[f64], contrasts: &[&[f64]]) -> Vec<f64> {
    let mean =
        |k: usize| contrasts.iter().map(|curve| curve[k]).sum::<f64>() / contrasts.len() as f64;
    let (means, widths): (Vec<f64>, _) = ((0..r.len()).map(mean).collect(), trapezoid_widths(r));
    // The small share of the whole area orders the curves that never exceed the mean.
    let excess = |k: usize, contrast: f64| (contrast - means[k]).max(0.0) + 1e-6 * contrast;
    contrasts
        .iter()
        .map(|curve| (0..r.len()).map(|k| widths[k] * excess(k, curve[k])).sum())
        .collect()
}
