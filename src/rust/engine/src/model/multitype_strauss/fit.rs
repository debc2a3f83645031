//! The fit at each candidate range, and what is reported of the best.

use nalgebra::DMatrix;

use crate::geometry::Pattern;
use crate::model::fitting::{above_hardcore, edge_caution, no_maximum, resolve_hardcore};
use crate::model::gibbs::{estimate, inspect, Estimate, Interaction, Problem, Profile, Scheme};
use crate::model::interface::{Fit, Fitter, Model};
use crate::runtime::{Control, Record};
use crate::summary::Correction;
use crate::Result;

pub struct MultitypeFitter {
    types: usize,
    /// The candidates.
    ranges: Vec<f64>,
    hardcore: Option<f64>,
    correction: Correction,
    conditional: bool,
    shrink: bool,
    /// Whether to work out the covariance too.
    inspect: bool,
}

impl MultitypeFitter {
    pub fn read(record: &impl Record, conditional: bool) -> Result<Self> {
        Ok(Self {
            types: record.count("type_count")?,
            ranges: record.numbers("range")?.to_vec(),
            hardcore: record.optional("hardcore", Record::number)?,
            correction: if conditional { Correction::None } else { Correction::read(record)? },
            conditional,
            shrink: record.flag("shrink")?,
            inspect: record.has("inspect"),
        })
    }

    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        (0..self.types).flat_map(|a| (a..self.types).map(move |b| (a, b)))
    }

    /// What is reported, as sums of the estimate's parameters: ln β, ln γ and, for a conditional
    /// fit, the direct attraction of each two types. That has its commonest β and its median γ at 1.
    fn reported(&self, found: &Estimate) -> Vec<(&'static str, Vec<(usize, f64)>)> {
        let (layout, values) = (&found.layout, &found.parameters);
        let gamma = |(a, b)| layout.gamma(a, b, 0);
        let mut known = Vec::from_iter(self.pairs().map(gamma).filter(|&k| values[k].is_finite()));
        known.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        let middle = [known.len().saturating_sub(1) / 2, known.len() / 2];
        let median = middle.iter().filter_map(|&rank| Some((*known.get(rank)?, -0.5)));
        let median = Vec::from_iter(median.filter(|_| self.conditional));
        let commonest =
            (0..self.types).rev().max_by(|&a, &b| found.observed[a].total_cmp(&found.observed[b]));
        let level = Vec::from_iter(commonest.filter(|_| self.conditional).map(|own| (own, -1.0)));
        let betas = (0..self.types).map(|own| ("beta", [&[(own, 1.0)], &level[..]].concat()));
        let gammas =
            self.pairs().map(|own| ("gamma", [&[(gamma(own), 1.0)], &median[..]].concat()));
        let direct = self.pairs().filter(|(a, b)| self.conditional && a < b).map(|(a, b)| {
            ("direct", vec![(gamma((a, b)), 1.0), (gamma((a, a)), -0.5), (gamma((b, b)), -0.5)])
        });
        betas.chain(gammas).chain(direct).collect()
    }

    /// The reported values, of which a γ without its types is NaN.
    fn values(&self, found: &Estimate) -> Vec<(&'static str, f64)> {
        let mut logs = found.parameters.clone();
        for (a, b) in self.pairs().filter(|&(a, b)| found.observed[a] * found.observed[b] == 0.0) {
            logs[found.layout.gamma(a, b, 0)] = f64::NAN;
        }
        let value = |(name, terms): (&'static str, Vec<(usize, f64)>)| {
            let sum: f64 = terms.iter().map(|&(index, factor)| factor * logs[index]).sum();
            (name, if name == "direct" { sum } else { sum.exp() })
        };
        self.reported(found).into_iter().map(value).collect()
    }
}

impl<const D: usize> Fitter<D> for MultitypeFitter {
    fn fit(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit> {
        patterns.iter().try_for_each(|pattern| pattern.cells.check_types(self.types))?;
        let mut fit = Fit::default();
        let core = (!self.conditional)
            .then(|| resolve_hardcore(self.hardcore, patterns, &mut fit.cautions, control))
            .transpose()?;
        let hardcore = core.as_ref().map_or(0.0, |core| core.value);
        let ranges = above_hardcore(&self.ranges, hardcore)?;
        let Self { types, conditional, shrink, correction, .. } = *self;
        let problem = |index: usize| {
            let all = Scheme::new(&ranges, hardcore, correction);
            Problem {
                patterns,
                scheme: Scheme { ranges: &ranges[index..=index], ..all },
                types,
                conditional,
                shrink,
            }
        };
        let profile: Vec<Option<Estimate>> = (0..ranges.len())
            .map(|index| estimate(&problem(index), control))
            .collect::<Result<_>>()?;
        let found =
            profile.iter().enumerate().filter_map(|(index, own)| Some((index, own.as_ref()?)));
        let (index, best) = found
            .reduce(|best, next| if next.1.value > best.1.value { next } else { best })
            .ok_or_else(no_maximum)?;
        fit.cautions.extend(edge_caution("range", &ranges, index));
        fit.parameters = self.values(best);

        let heights = profile.iter().map(|own| own.as_ref().map_or(f64::NAN, |own| own.value));
        let heights: Vec<f64> = heights.collect();
        let all =
            Vec::from_iter(profile.iter().map(|own| self.values(own.as_ref().unwrap_or(best))));
        for (k, &(name, _)) in fit.parameters.iter().enumerate() {
            let values = Vec::from_iter(all.iter().map(|own| own[k].1));
            fit.compared.push(Profile(&heights).strength(name, &values));
        }
        fit.compared.push(Profile(&heights).length("range", &ranges));
        fit.parameters.push(("range", ranges[index]));
        fit.compared.extend(core.as_ref().map(|core| core.compared));
        fit.parameters.extend(core.map(|core| ("hardcore", core.value)));

        let reported = self.reported(best);
        let shrunk = reported.iter().map(|(name, terms)| {
            let own = if *name == "direct" { &terms[..] } else { &terms[..1] };
            f64::from(own.iter().any(|term| best.shrunk[term.0]))
        });
        fit.details = vec![("shrunk", shrunk.collect()), ("log_likelihood", vec![best.value])];
        if self.inspect {
            let (mut spread, count) =
                (inspect(&problem(index), best, control)?, best.parameters.len());
            let mut map = DMatrix::<f64>::zeros(reported.len(), count);
            for (row, (_, terms)) in reported.iter().enumerate() {
                terms.iter().for_each(|&(column, factor)| map[(row, column)] += factor);
            }
            spread.covariance = &map * spread.covariance * map.transpose();
            fit.details.extend(spread.details());
        }
        fit.details.extend([("log_pseudolikelihood", heights), ("range", ranges.clone())]);
        Ok(fit)
    }

    fn model(&self, fit: &Fit, _: &Pattern<D>) -> Result<Box<dyn Model<D>>> {
        let own = Interaction {
            betas: fit.all("beta"),
            gammas: fit.all("gamma"),
            ranges: fit.all("range"),
            hardcore: fit.all("hardcore").iter().sum(),
            conditional: self.conditional,
            slopes: Vec::new(),
        };
        super::model(own, self.correction != Correction::None)
    }
}
