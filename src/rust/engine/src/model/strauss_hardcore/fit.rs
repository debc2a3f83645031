//! Maximum pseudolikelihood (Baddeley and Turner 2000), with the range found by its profile.

use rayon::prelude::*;

use super::process::StraussHardcore;
use super::profile::{maximise, Maximum};
use super::quadrature::{Scheme, Terms};
use crate::error::check_size;
use crate::geometry::Pattern;
use crate::model::fitting::{pooled_intensity, resolve_hardcore, significant, Hardcore};
use crate::model::interface::{Fit, Fitter, Model};
use crate::model::pseudolikelihood::Profile;
use crate::runtime::{Control, Record};
use crate::summary::Correction;
use crate::{Error, Result};

/// Mattfeldt et al. (2007) try 81 ranges, from about 0.25 to 1.25 mean spacings.
const DEFAULT_RANGES: usize = 81;
const DEFAULT_SPAN: [f64; 2] = [0.25, 1.25];
/// With fewer points the three parameters are little more than noise.
const FEW_POINTS: f64 = 10.0;

#[derive(Debug, Clone)]
pub struct StraussFitter {
    /// The candidates, in any order.
    pub ranges: Option<Vec<f64>>,
    /// What the default candidates follow in place of the mean spacing: that of the whole study.
    pub spacing: Option<f64>,
    pub hardcore: Option<f64>,
    pub correction: Correction,
    /// The side of a grid of dummy points, in place of the fine lattice.
    pub grid: Option<usize>,
}

impl StraussFitter {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(Self {
            ranges: record.optional("range", Record::numbers)?.map(<[f64]>::to_vec),
            spacing: record.optional("spacing", Record::number)?,
            hardcore: record.optional("hardcore", Record::number)?,
            correction: Correction::read(record)?,
            grid: record.optional("grid", Record::count)?,
        })
    }

    fn candidates(&self, spacing: f64, hardcore: f64) -> Result<Vec<f64>> {
        let Some(given) = &self.ranges else {
            let low = (DEFAULT_SPAN[0] * spacing).max(1.1 * hardcore);
            let high = (DEFAULT_SPAN[1] * spacing).max(2.0 * hardcore);
            let step = (high - low) / (DEFAULT_RANGES - 1) as f64;
            return Ok((0..DEFAULT_RANGES).map(|index| low + index as f64 * step).collect());
        };
        let mut ranges: Vec<f64> =
            given.iter().copied().filter(|&range| range > hardcore).collect();
        ranges.sort_by(f64::total_cmp);
        ranges.dedup();
        if ranges.is_empty() {
            return Err(Error::invalid(format!(
                "No `range` is larger than the hard core, {}.\n\
                 Give a larger one, or leave it out to have it estimated.",
                significant(hardcore)
            )));
        }
        Ok(ranges)
    }

    fn terms<const D: usize>(
        &self,
        patterns: &[Pattern<D>],
        scheme: &Scheme,
        control: &Control,
    ) -> Result<Terms> {
        let dummies = self.grid.map_or(0.0, |side| (side as f64).powi(D as i32));
        let size = dummies * (scheme.ranges.len() + 8) as f64 * patterns.len() as f64;
        check_size(
            "Dummy points times ranges",
            size,
            1e8,
            "Leave out `grid`, or make it coarser.",
        )?;
        let mut terms = Terms::new(patterns[0].covariates.len(), scheme.ranges.len());
        patterns.iter().try_for_each(|pattern| terms.add(pattern, scheme, control))?;
        if terms.covariates[0] < 2.0 {
            return Err(Error::Unidentifiable(
                "Fewer than two points are farther from the boundary than the largest range.\n\
                 Use the translation correction, or smaller ranges."
                    .into(),
            ));
        }
        Ok(terms)
    }
}

fn profile_cautions(used: f64, ranges: &[f64], best: usize, gamma: f64) -> Vec<String> {
    let mut cautions = Vec::new();
    if used < FEW_POINTS {
        cautions.push(format!("The fit rests on only {used} points."));
    }
    if gamma == 0.0 {
        cautions.push("No pair lies within the range, so gamma is at its bound of 0.".into());
    }
    if ranges.len() > 1 && (best == 0 || best == ranges.len() - 1) {
        cautions.push(format!(
            "The best range is the {} of those tried, so the true one may lie beyond it.",
            if best == 0 { "smallest" } else { "largest" }
        ));
    }
    cautions
}

impl<const D: usize> Fitter<D> for StraussFitter {
    fn fit(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit> {
        let mut cautions = Vec::new();
        let Hardcore { value: hardcore, compared } =
            resolve_hardcore(self.hardcore, patterns, &mut cautions, control)?;
        let ranges = self.candidates(
            self.spacing.unwrap_or(pooled_intensity(patterns).powf(-1.0 / D as f64)),
            hardcore,
        )?;
        let scheme =
            Scheme { ranges: &ranges, hardcore, correction: self.correction, grid: self.grid };
        let terms = self.terms(patterns, &scheme, control)?;
        let profile: Vec<Option<Maximum>> = (0..ranges.len())
            .into_par_iter()
            .map(|range| maximise(&terms, range, control))
            .collect::<Result<_>>()?;

        let found = profile.iter().enumerate().filter_map(|(index, m)| Some((index, m.as_ref()?)));
        let (index, best) = found
            .reduce(|best, next| if next.1.value > best.1.value { next } else { best })
            .ok_or(Error::Unidentifiable(
                "The pseudolikelihood has no maximum, so the model cannot be fitted.\n\
                     Use more points, a simpler trend, or ranges nearer the spacing of the points."
                    .into(),
            ))?;
        let column = |field: fn(&Maximum) -> f64| {
            profile.iter().map(|maximum| maximum.as_ref().map_or(f64::NAN, field)).collect()
        };
        let [values, gammas]: [Vec<f64>; 2] = [column(|at| at.value), column(|at| at.gamma)];
        let whole = Profile(&values);
        cautions.extend(profile_cautions(terms.covariates[0], &ranges, index, best.gamma));
        Ok(Fit {
            parameters: vec![
                ("beta", best.coefficients[0].exp()),
                ("gamma", best.gamma),
                ("range", ranges[index]),
                ("hardcore", hardcore),
            ],
            cautions,
            compared: vec![whole.gamma(&gammas), whole.length("range", &ranges), compared],
            details: vec![
                ("trend", best.coefficients.clone()),
                ("log_pseudolikelihood", values),
                ("gamma", gammas),
                ("range", ranges),
            ],
        })
    }

    fn model(&self, fit: &Fit, _: &Pattern<D>) -> Result<Box<dyn Model<D>>> {
        let slopes = fit.detail("trend").get(1..).unwrap_or_default();
        let model = StraussHardcore::by_name(|name| Ok(fit.parameter(name)), slopes)?;
        Ok(Box::new(StraussHardcore { surrounded: self.correction != Correction::None, ..model }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_mean, cuboid, simulations};

    fn recovers_gamma<const D: usize>(side: f64) {
        let control = Control::default();
        let model = StraussHardcore::<D>::new(2.0, 0.5, 0.7, 0.2).unwrap();
        let fitter = StraussFitter {
            ranges: Some(vec![0.7]),
            spacing: None,
            hardcore: Some(0.2),
            correction: Correction::None,
            grid: None,
        };
        let window = cuboid([side; D]);
        let estimates = simulations(&model, &window, None, None, 20, 1).into_iter().map(|points| {
            let pattern = Pattern::new(points, window.clone()).unwrap();
            fitter.fit(&[pattern], &control).unwrap().parameter("gamma")
        });
        assert_mean(estimates, 0.5);
    }

    #[test]
    fn the_fit_recovers_gamma_in_the_plane_and_in_space() {
        recovers_gamma::<2>(20.0);
        recovers_gamma::<3>(7.0);
    }
}
