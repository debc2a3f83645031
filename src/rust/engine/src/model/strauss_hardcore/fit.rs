//! Maximum pseudolikelihood (Baddeley and Turner 2000), with the range found by its profile.

use rayon::prelude::*;

use super::process::StraussHardcore;
use super::profile::{maximise, Maximum};
use super::quadrature::Terms;
use crate::error::check_size;
use crate::geometry::Pattern;
use crate::model::fitting::{
    above_hardcore, edge_caution, no_maximum, pooled_intensity, resolve_hardcore, significant,
    Hardcore,
};
use crate::model::gibbs::{estimate, inspect, Interaction, Problem, Profile, Scheme};
use crate::model::interface::{Fit, Fitter, Model};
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
    /// The outer radii of several rings, in place of one range.
    pub breaks: Option<Vec<f64>>,
    /// What the default candidates follow in place of the mean spacing: that of the whole study.
    pub spacing: Option<f64>,
    pub hardcore: Option<f64>,
    pub correction: Correction,
    /// The side of a grid of dummy points, in place of the fine lattice.
    pub grid: Option<usize>,
    /// Whether to work out the covariance too.
    pub inspect: bool,
}

impl StraussFitter {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(Self {
            ranges: record.optional("range", Record::numbers)?.map(<[f64]>::to_vec),
            breaks: record.optional("breaks", Record::numbers)?.map(<[f64]>::to_vec),
            inspect: record.has("inspect"),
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
        above_hardcore(given, hardcore)
    }

    fn terms<const D: usize>(
        &self,
        patterns: &[Pattern<D>],
        scheme: Scheme,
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
        patterns.iter().try_for_each(|pattern| terms.add(pattern, (scheme, self.grid), control))?;
        if terms.covariates[0] < 2.0 {
            return Err(Error::Unidentifiable(
                "Fewer than two points are farther from the boundary than the largest range.\n\
                 Use the translation correction, or smaller ranges."
                    .into(),
            ));
        }
        Ok(terms)
    }

    /// The fit at the best of the ranges of `scheme`, but for its hard core.
    fn search<const D: usize>(
        &self,
        patterns: &[Pattern<D>],
        scheme: Scheme,
        control: &Control,
    ) -> Result<Fit> {
        let (terms, ranges) = (self.terms(patterns, scheme, control)?, scheme.ranges);
        let profile: Vec<Option<Maximum>> = (0..ranges.len())
            .into_par_iter()
            .map(|range| maximise(&terms, range, control))
            .collect::<Result<_>>()?;
        let found = profile.iter().enumerate().filter_map(|(index, m)| Some((index, m.as_ref()?)));
        let (index, best) = found
            .reduce(|best, next| if next.1.value > best.1.value { next } else { best })
            .ok_or_else(no_maximum)?;
        let column = |field: fn(&Maximum) -> f64| {
            profile.iter().map(|maximum| maximum.as_ref().map_or(f64::NAN, field)).collect()
        };
        let [values, gammas]: [Vec<f64>; 2] = [column(|at| at.value), column(|at| at.gamma)];
        let whole = Profile(&values);
        // With a trend, the engine's intercept belongs to a basis of this fit alone.
        let plain = best.coefficients.len() == 1;
        let log_betas: Vec<f64> = column(|at| at.coefficients[0]);
        let mut compared = Vec::from_iter(plain.then(|| whole.strength("beta", &log_betas)));
        compared.extend([whole.strength("gamma", &gammas), whole.length("range", ranges)]);
        let used = terms.covariates[0];
        let few = (used < FEW_POINTS).then(|| format!("The fit rests on only {used} points."));
        Ok(Fit {
            parameters: vec![
                ("beta", best.coefficients[0].exp()),
                ("gamma", best.gamma),
                ("range", ranges[index]),
            ],
            cautions: few.into_iter().chain(edge_caution("range", ranges, index)).collect(),
            compared,
            details: vec![
                ("trend", best.coefficients.clone()),
                ("log_likelihood", vec![best.value]),
                ("log_pseudolikelihood", values),
                ("gamma", gammas),
                ("range", ranges.to_vec()),
            ],
        })
    }
}

impl<const D: usize> Fitter<D> for StraussFitter {
    fn fit(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit> {
        let mut cautions = Vec::new();
        let Hardcore { value: hardcore, compared } =
            resolve_hardcore(self.hardcore, patterns, &mut cautions, control)?;
        let spacing = self.spacing.unwrap_or(pooled_intensity(patterns).powf(-1.0 / D as f64));
        let ranges = self.breaks.clone().map_or_else(|| self.candidates(spacing, hardcore), Ok)?;
        if ranges.first().is_none_or(|&first| first <= hardcore) {
            return Err(Error::invalid(format!(
                "The first of `breaks` is within the hard core, {}.\nGive larger ones.",
                significant(hardcore)
            )));
        }
        let scheme = Scheme::new(&ranges, hardcore, self.correction);
        let mut fit = match self.breaks {
            Some(_) => Fit::default(),
            None => self.search(patterns, scheme, control)?,
        };
        // The search takes a trend as constant over zones, which will not do for an image.
        let rough =
            patterns[0].covariates.iter().any(|own| own.is_stepped()) && self.grid.is_none();
        let anew = rough || self.breaks.is_some();
        if anew || self.inspect {
            let rings = self.breaks.clone().unwrap_or_else(|| fit.all("range"));
            let problem = Problem::plain(patterns, Scheme { ranges: &rings, ..scheme });
            let best = estimate(&problem, control)?.ok_or_else(no_maximum)?;
            if self.inspect {
                fit.details.extend(inspect(&problem, &best, control)?.details());
            }
            if anew {
                let (trend, logs) = best.parameters.split_at(best.layout.first_gamma());
                fit.parameters = vec![("beta", trend[0].exp())];
                fit.parameters.extend(logs.iter().map(|log| ("gamma", log.exp())));
                fit.parameters.extend(rings.iter().map(|&ring| ("range", ring)));
                fit.compared.retain(|entry| entry.0 == "range");
                let own = [("trend", trend.to_vec()), ("log_likelihood", vec![best.value])];
                fit.details.retain(|entry| own.iter().all(|new| new.0 != entry.0));
                fit.details.extend(own);
            }
        }
        if fit.all("gamma").contains(&0.0) {
            let place = if self.breaks.is_some() { "one of the rings" } else { "the range" };
            cautions.push(format!("No pair lies within {place}, so gamma is at its bound of 0."));
        }
        fit.cautions.splice(..0, cautions);
        fit.parameters.push(("hardcore", hardcore));
        fit.compared.push(compared);
        Ok(fit)
    }

    fn model(&self, fit: &Fit, _: &Pattern<D>) -> Result<Box<dyn Model<D>>> {
        let [betas, gammas, ranges] = ["beta", "gamma", "range"].map(|name| fit.all(name));
        let (slopes, hardcore) = (fit.slopes(), fit.parameter("hardcore"));
        let own = Interaction { betas, slopes, gammas, ranges, hardcore, conditional: false };
        Ok(Box::new(StraussHardcore::general(own, self.correction != Correction::None)?))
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
            breaks: None,
            inspect: false,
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
