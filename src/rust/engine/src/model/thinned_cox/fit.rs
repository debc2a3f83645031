//! Minimum contrast on the pair correlation, for one pattern or for replicates.

use super::cautions::{excess_of_pairs, is_clustered, judge, probes, CLEAR_EXCESS};
use super::contrast::{Comparison, Method};
use super::kernel::Kernel;
use super::quadrature::Accuracy;
use super::search::Problem;
use super::theory::Theory;
use super::trend::{FittedTrend, Retention};
use super::{ThinnedCox, FULLEST};
use crate::geometry::{ball_radius, ball_volume, Pattern};
use crate::model::fitting::{
    pooled_intensity, resolve_hardcore, significant, total_count, Hardcore,
};
use crate::model::interface::{Fit, Fitter, Model};
use crate::runtime::{Control, Record};
use crate::summary::{
    Correction, Divisor, Estimators, Intensity, Pcf, Pool, Request, RipleyK, Statistic, Weighting,
};
use crate::{Error, Result};

#[derive(Debug, Clone, Copy)]
pub struct ThinnedCoxFitter {
    pub kernel: Kernel,
    pub hardcore: Option<f64>,
    pub method: Method,
    pub theory: Theory,
    /// The power of the curves in the contrast.
    pub power: f64,
    /// By default the method's own start.
    pub rmin: Option<f64>,
    pub rmax: f64,
    /// The kernel's half-width: by default the hard core, or `usual_bandwidth` if that is tiny.
    pub bandwidth: Option<f64>,
    pub usual_bandwidth: f64,
    pub correction: Correction,
    pub divisor: Divisor,
}

/// The mean of the patterns' curves, weighted as everywhere by their squared numbers of points.
fn pooled<const D: usize>(
    patterns: &[&Pattern<D>],
    statistics: Vec<Statistic<D>>,
    trend: Option<&FittedTrend>,
    control: &Control,
) -> Result<Vec<Vec<f64>>> {
    let (mut request, mut pool) = (Request::plain(statistics), Pool::default());
    for pattern in patterns {
        if let Some(trend) = trend {
            request.intensity = Some(Intensity::Values(vec![trend.at_points(pattern)]));
            request.normpower = 2.0;
        }
        let estimators = Estimators::new(&request, &pattern.window, control)?;
        pool.add(&estimators.estimate(pattern.points().to_vec(), control)?, Weighting::Size);
    }
    let curves: Vec<Vec<f64>> = pool.finish().into_iter().map(|curve| curve.values).collect();
    if curves.iter().flatten().any(|value| value.is_nan()) {
        return Err(Error::invalid(
            "The pair correlation cannot be estimated out to `rmax`.\n\
             Lower `rmax`, or use the translation correction.",
        ));
    }
    Ok(curves)
}

impl ThinnedCoxFitter {
    pub fn read(record: &impl Record) -> Result<Self> {
        let methods = [("M1", Method::Beyond), ("M2", Method::Reflected), ("M3", Method::Smoothed)];
        Ok(Self {
            kernel: Kernel::read(record)?,
            hardcore: record.optional("hardcore", Record::number)?,
            method: record.choice("method", &methods)?,
            theory: Theory::read(record)?,
            power: record.number("q")?,
            rmin: record.optional("rmin", Record::number)?,
            rmax: record.number("rmax")?,
            bandwidth: record.optional("bandwidth", Record::number)?,
            usual_bandwidth: record.number("usual_bandwidth")?,
            correction: Correction::read(record)?,
            divisor: Divisor::read(record)?,
        })
    }

    /// The hard core and the intensity to fit with, which must leave room for each other.
    fn settle<const D: usize>(
        &self,
        intensity: f64,
        hardcore: f64,
        cautions: &mut Vec<String>,
    ) -> (f64, f64) {
        if intensity * ball_volume::<D>(hardcore) <= FULLEST {
            return (hardcore, intensity);
        }
        let (name, value, settled) = if self.hardcore.is_some() {
            let limit = FULLEST / ball_volume::<D>(hardcore);
            ("intensity", limit, (hardcore, limit))
        } else {
            let limit = ball_radius::<D>(FULLEST / intensity);
            ("hard core", limit, (limit, intensity))
        };
        cautions.push(format!(
            "The points are more densely packed than this model can be, so `mu` cannot be told. \
             The {name} is lowered to its bound of {}.",
            significant(value)
        ));
        settled
    }

    pub(super) fn comparison<const D: usize>(
        &self,
        hardcore: f64,
        bandwidth: f64,
    ) -> Result<Comparison> {
        // The estimate does not reach below zero, so a kernel wider than the hard core spills
        // mass that cannot be reflected; that spoils the distances up to `hardcore + bandwidth`.
        let wide = self.method == Method::Reflected && bandwidth > hardcore;
        let start = if wide { Method::Beyond } else { self.method }.start(hardcore, bandwidth);
        let floor = if self.method == Method::Smoothed { 0.0 } else { hardcore };
        let range = [self.rmin.unwrap_or(start).max(floor), self.rmax];
        let needed = range[0].max(hardcore);
        if self.rmax <= needed {
            return Err(Error::Unidentifiable(format!(
                "No distances are left to fit: `rmax` is {}, but the curve is of use only beyond \
                 {}.\nRaise `rmax`, or give a smaller `hardcore` or `rmin`.",
                significant(self.rmax),
                significant(needed)
            )));
        }
        Ok(match self.method {
            Method::Smoothed => Comparison::smoothed::<D>(range, hardcore, bandwidth, self.divisor),
            _ => Comparison::plain(range),
        })
    }

    /// The estimated pair correlation at `r`, and K at `probes`.
    fn estimate<const D: usize>(
        &self,
        (patterns, trend): (&[&Pattern<D>], Option<&FittedTrend>),
        (r, probes): (&[f64], &[f64]),
        (hardcore, half_width): (f64, f64),
        control: &Control,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let Self { correction, divisor, .. } = *self;
        let pcf = Box::new(Pcf { correction, half_width, divisor });
        let k = Box::new(RipleyK { correction: Correction::Translation, linear: false });
        let mut statistics =
            vec![Statistic::new(pcf.clone(), r.to_vec())?, Statistic::new(k, probes.to_vec())?];
        if self.method == Method::Reflected {
            // What the kernel spills into the hard core is folded back out.
            let mirrored = r.iter().map(|r| 2.0 * hardcore - r).filter(|&r| r > 0.0).rev();
            let mirrored: Vec<f64> = mirrored.collect();
            if !mirrored.is_empty() {
                statistics.push(Statistic::new(pcf, mirrored)?);
            }
        }
        let mut curves = pooled(patterns, statistics, trend, control)?.into_iter();
        let [mut observed, k, mirrored] = [(); 3].map(|()| curves.next().unwrap_or_default());
        observed.iter_mut().zip(mirrored.iter().rev()).for_each(|(value, more)| *value += more);
        Ok((observed, k))
    }
}

impl<const D: usize> Fitter<D> for ThinnedCoxFitter {
    fn fit(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit> {
        let mut cautions = Vec::new();
        let Hardcore { value, compared } =
            resolve_hardcore(self.hardcore, patterns, &mut cautions, control)?;
        let trend = FittedTrend::new(patterns, control)?;
        let highest = trend.as_ref().map_or(pooled_intensity(patterns), |trend| trend.peak.exp());
        let (hardcore, intensity) = self.settle::<D>(highest, value, &mut cautions);
        let usable = hardcore >= self.usual_bandwidth / 3.0;
        let bandwidth =
            self.bandwidth.unwrap_or(if usable { hardcore } else { self.usual_bandwidth });
        let diagonal = |p: &Pattern<D>| p.window.bounds().sides().into_iter().fold(0.0, f64::hypot);
        let widest = patterns.iter().map(diagonal).fold(0.0, f64::max);
        if self.rmax.max(bandwidth) > widest || self.rmax < 1e-9 * widest {
            return Err(Error::invalid(format!(
                "`rmax` and `bandwidth` must be distances that occur in the window, which is {} \
                 across.\nCheck that they are in the unit of the pattern.",
                significant(widest)
            )));
        }
        let comparison = self.comparison::<D>(hardcore, bandwidth)?;
        let probes = probes(hardcore, self.rmax);
        let paired: Vec<&Pattern<D>> = patterns.iter().filter(|p| p.points().len() > 1).collect();
        let (observed, k) = self.estimate(
            (&paired, trend.as_ref()),
            (&comparison.r, &probes),
            (hardcore, bandwidth),
            control,
        )?;

        let problem = Problem::<D> {
            kernel: self.kernel,
            hardcore,
            intensity,
            count: total_count(patterns) as f64,
            comparison: &comparison,
            observed: &observed,
            power: self.power,
            clustered: excess_of_pairs(&paired, &probes, &k, intensity, hardcore)? >= CLEAR_EXCESS,
        };
        let solution = problem.solve(self.theory, control)?;
        let (cluster, mu) = (solution.cluster, solution.mu);
        let fitted = problem.moments(cluster, mu, self.theory, Accuracy::Full)?;
        let curve = problem.moments(cluster, mu, self.theory, Accuracy::Search)?;
        let curve = comparison.expected(&curve, control)?;

        let pair_density =
            |p: &&Pattern<D>| 0.5 * (p.points().len() as f64).powi(2) / p.window.volume();
        let pair_density = paired.iter().map(pair_density).sum();
        cautions.extend(judge(
            &problem,
            &solution,
            &fitted,
            &curve,
            self.theory,
            pair_density,
            control,
        )?);
        Ok(Fit {
            parameters: vec![
                ("kappa", fitted.kappa()),
                ("scale", cluster.scale),
                ("mu", mu),
                ("hardcore", hardcore),
            ],
            compared: vec![compared],
            details: vec![
                ("peak", trend.iter().map(|trend| trend.peak).collect()),
                ("trend", trend.map(|trend| trend.coefficients).unwrap_or_default()),
                ("contrast", vec![solution.contrast]),
                ("clustered", vec![f64::from(is_clustered(&problem, &solution))]),
                ("bandwidth", vec![bandwidth]),
                ("rmin", vec![(self.rmax - comparison.step * comparison.r.len() as f64).max(0.0)]),
                ("fitted", curve),
                ("observed", observed),
                ("r", comparison.r),
            ],
            cautions,
        })
    }

    fn model(&self, fit: &Fit, _: &Pattern<D>) -> Result<Box<dyn Model<D>>> {
        let stationary = ThinnedCox::by_name(self.kernel, |name| Ok(fit.parameter(name)))?;
        let mut levels = fit.detail("trend").iter().zip(fit.detail("peak"));
        let offset = levels.next().map_or(0.0, |(intercept, peak)| intercept - peak);
        let retention = Retention { slopes: fit.slopes(), offset };
        Ok(Box::new(ThinnedCox { retention, ..stationary }))
    }
}
