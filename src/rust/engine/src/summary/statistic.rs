//! The summary functions by name, and how each derives from curves that can be averaged.

use super::collinearity::Collinearity;
use super::cylindrical::{Cylinder, CylindricalK};
use super::distances::NearestDistances;
use super::k_function::KFunction;
use super::pair_correlation::PairCorrelation;
use super::pairs::PairSummary;
use super::{Censoring, Correction, Curve, Divisor, Summary};
use crate::error::check_size;
use crate::geometry::{ball_radius, ball_volume, Point, Window};
use crate::runtime::Control;
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Function {
    K(Correction),
    L(Correction),
    PairCorrelation {
        correction: Correction,
        half_width: f64,
        divisor: Divisor,
    },
    G(Censoring),
    F {
        censoring: Censoring,
        locations: usize,
    },
    J {
        censoring: Censoring,
        locations: usize,
    },
    Collinearity {
        censored: bool,
    },
    /// With `linear`, in the form of L.
    Cylindrical {
        cylinder: Cylinder,
        linear: bool,
    },
}

/// A summary function on a grid of distances.
#[derive(Debug, Clone)]
pub struct Statistic {
    function: Function,
    r: Vec<f64>,
}

/// The last step to a statistic. It is not linear, so it comes after pooling.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Transform {
    Identity,
    /// From K to L, by the function that gives a ball's radius.
    Radius {
        dimension: usize,
    },
    /// From G and F to J.
    SurvivalRatio,
}

impl Statistic {
    pub fn new(function: Function, r: Vec<f64>) -> Result<Self> {
        let increasing = r.windows(2).all(|pair| pair[0] < pair[1]);
        if r.is_empty() || !increasing || !r.iter().all(|r| (0.0..1e100).contains(r)) {
            return Err(Error::invalid("`r` must be finite distances that increase."));
        }
        match function {
            Function::PairCorrelation { half_width, .. }
                if !(1e-50..1e50).contains(&half_width) =>
            {
                return Err(Error::invalid("`bandwidth` must be between 1e-50 and 1e50."));
            }
            Function::Cylindrical { cylinder, .. } if !(1e-50..1e50).contains(&cylinder.radius) => {
                return Err(Error::invalid("`radius` must be between 1e-50 and 1e50."));
            }
            Function::F { locations, .. } | Function::J { locations, .. } => {
                check_size("The number of locations", locations as f64, 1e8, "Ask for fewer.")?;
            }
            _ => {}
        }
        Ok(Self { function, r })
    }

    pub fn r(&self) -> &[f64] {
        &self.r
    }

    pub fn transform<const D: usize>(&self) -> Transform {
        match self.function {
            Function::L(_) => Transform::Radius { dimension: D },
            Function::J { .. } => Transform::SurvivalRatio,
            _ => Transform::Identity,
        }
    }

    /// The function of a Poisson process.
    pub fn poisson<const D: usize>(&self, intensity: f64) -> Vec<f64> {
        let value = |&r: &f64| match self.function {
            Function::K(_) => ball_volume::<D>(r),
            Function::L(_) | Function::Cylindrical { linear: true, .. } => r,
            Function::Cylindrical { cylinder, .. } => r * cylinder.volume_rate::<D>(),
            Function::G(_) | Function::F { .. } => -(-intensity * ball_volume::<D>(r)).exp_m1(),
            Function::PairCorrelation { .. } | Function::J { .. } => 1.0,
            Function::Collinearity { .. } => 0.0,
        };
        self.r.iter().map(value).collect()
    }

    fn summaries<'a, const D: usize>(
        &'a self,
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Vec<Box<dyn Summary<D> + 'a>>> {
        let r = &self.r;
        let g = |censoring| Box::new(NearestDistances::from_points(r, window, censoring));
        let f = |censoring, count| {
            NearestDistances::from_lattice(r, window, censoring, count, control).map(Box::new)
        };
        Ok(match self.function {
            Function::K(correction) | Function::L(correction) => {
                vec![Box::new(PairSummary::new(KFunction::new(r), window, correction, control)?)]
            }
            Function::PairCorrelation { correction, half_width, divisor } => {
                let function = PairCorrelation::<D>::new(r, half_width, divisor);
                vec![Box::new(PairSummary::new(function, window, correction, control)?)]
            }
            Function::Cylindrical { cylinder, linear } => {
                vec![Box::new(CylindricalK::new(r, cylinder, linear, window, control)?)]
            }
            Function::Collinearity { censored } => {
                vec![Box::new(Collinearity { r, window: censored.then_some(window) })]
            }
            Function::G(censoring) => vec![g(censoring)],
            Function::F { censoring, locations } => vec![f(censoring, locations)?],
            Function::J { censoring, locations } => vec![g(censoring), f(censoring, locations)?],
        })
    }
}

impl Transform {
    /// How many curves it takes.
    pub fn inputs(self) -> usize {
        1 + usize::from(self == Self::SurvivalRatio)
    }

    /// Pairs each transform with its own curves, which follow one another in `curves`.
    pub fn split<'a>(
        transforms: &'a [Self],
        mut curves: &'a [Curve],
    ) -> impl Iterator<Item = (Self, &'a [Curve])> {
        transforms.iter().map(move |&transform| {
            let own;
            (own, curves) = curves.split_at(transform.inputs());
            (transform, own)
        })
    }

    pub fn apply(self, curves: &[Curve]) -> Vec<f64> {
        let first = curves[0].values.iter();
        match self {
            Self::Identity => first.copied().collect(),
            Self::Radius { dimension: 2 } => first.map(|&k| ball_radius::<2>(k)).collect(),
            Self::Radius { .. } => first.map(|&k| ball_radius::<3>(k)).collect(),
            Self::SurvivalRatio => first
                .zip(&curves[1].values)
                .map(|(g, &f)| if f < 1.0 { (1.0 - g) / (1.0 - f) } else { f64::NAN })
                .collect(),
        }
    }

    /// The values of each statistic.
    pub fn apply_all(transforms: &[Self], curves: &[Curve]) -> Vec<Vec<f64>> {
        Self::split(transforms, curves).map(|(transform, own)| transform.apply(own)).collect()
    }
}

/// The estimators behind some statistics, made ready for one window.
pub struct Estimators<'a, const D: usize>(pub(super) Vec<Box<dyn Summary<D> + 'a>>);

impl<'a, const D: usize> Estimators<'a, D> {
    pub fn new(
        statistics: &'a [Statistic],
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Self> {
        let mut summaries = Vec::new();
        for statistic in statistics {
            summaries.extend(statistic.summaries(window, control)?);
        }
        Ok(Self(summaries))
    }

    /// The curves before their transforms.
    pub fn estimate(&self, points: &[Point<D>], control: &Control) -> Result<Vec<Curve>> {
        self.0.iter().map(|summary| summary.estimate(points, control)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::Vectors;
    use crate::testing::{assert_mean, cuboid, square_with_hole, uniform};

    fn estimate<const D: usize>(statistic: &Statistic, window: &Window<D>, seed: u64) -> Vec<f64> {
        let [best, portable] = [Vectors::best(), Vectors::PORTABLE].map(|vectors| {
            let control = Control::new(vectors);
            let estimators = Estimators::new(std::slice::from_ref(statistic), window, &control);
            estimators.unwrap().estimate(&uniform(window, 300, seed), &control).unwrap()
        });
        assert_eq!(best, portable);
        statistic.transform::<D>().apply(&best)
    }

    fn unbiased<const D: usize>(function: Function, window: &Window<D>) {
        let statistic = Statistic::new(function, vec![0.4 * window.spacing(300)]).unwrap();
        let estimates = (0..100).map(|seed| estimate(&statistic, window, seed)[0]);
        assert_mean(estimates, statistic.poisson::<D>(300.0 / window.volume())[0]);
    }

    #[test]
    fn corrected_estimates_of_uniform_points_average_to_the_poisson_value() {
        let (censoring, divisor) = (Censoring::KaplanMeier, Divisor::Distance);
        let pcf = |correction| Function::PairCorrelation { correction, half_width: 0.1, divisor };
        let functions = [
            Function::K(Correction::Translation),
            Function::K(Correction::Border),
            Function::K(Correction::Isotropic),
            Function::Cylindrical {
                cylinder: Cylinder { radius: 0.3, direction: [0.6, 0.8, 0.0] },
                linear: false,
            },
            pcf(Correction::Translation),
            pcf(Correction::Border),
            Function::G(censoring),
            Function::Collinearity { censored: true },
            Function::F { censoring, locations: 2000 },
            Function::J { censoring: Censoring::ReducedSample, locations: 2000 },
        ];
        for function in functions {
            unbiased(function, &square_with_hole());
            unbiased(function, &cuboid([4.0, 5.0, 3.0]));
        }
    }
}
