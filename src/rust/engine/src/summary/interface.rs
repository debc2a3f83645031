//! What a summary function gives to the rest of the engine.

use std::ops::Range;

use crate::geometry::{ball_radius, Point, Window};
use crate::runtime::Control;
use crate::{Error, Result};

pub type Summaries<'a, const D: usize> = Vec<Box<dyn Summary<D> + 'a>>;

/// A summary function with its settings.
pub trait Function<const D: usize>: Send + Sync {
    /// The estimators of the curves that its transform takes.
    fn prepare<'a>(
        &self,
        r: &'a [f64],
        window: &'a Window<D>,
        control: &Control,
    ) -> Result<Summaries<'a, D>>;

    /// Its value for a Poisson process.
    fn poisson(&self, r: f64, intensity: f64) -> f64;

    fn transform(&self) -> Transform {
        Transform::Identity
    }
}

/// An estimator made ready for one window and one grid of distances, so that data and
/// simulations are treated exactly alike.
pub trait Summary<const D: usize>: Sync {
    /// A curve for each of `pairs`, which index `types`.
    fn estimate(
        &self,
        types: &[Subset<D>],
        pairs: &[TypePair],
        control: &Control,
    ) -> Result<Vec<Curve>>;

    /// The same for each of many labellings, if there is a faster way than one by one.
    fn relabelled(
        &self,
        _labellings: &Labellings<D>,
        _pairs: &[TypePair],
        _control: &Control,
    ) -> Option<Result<Vec<Vec<Curve>>>> {
        None
    }
}

/// A function on a grid of distances.
pub struct Statistic<const D: usize> {
    pub function: Box<dyn Function<D>>,
    pub r: Vec<f64>,
}

impl<const D: usize> Statistic<D> {
    pub fn new(function: Box<dyn Function<D>>, r: Vec<f64>) -> Result<Self> {
        let increasing = r.windows(2).all(|pair| pair[0] < pair[1]);
        if r.is_empty() || !increasing || !r.iter().all(|r| (0.0..1e100).contains(r)) {
            return Err(Error::invalid("`r` must be finite distances that increase."));
        }
        Ok(Self { function, r })
    }
}

/// The bounds keep squares and products of a width within double precision.
pub(super) fn check_width(name: &str, width: f64) -> Result<f64> {
    let unsound = || Error::invalid(format!("`{name}` must be between 1e-50 and 1e50."));
    (1e-50..1e50).contains(&width).then_some(width).ok_or_else(unsound)
}

/// The type of the centres, and that of their neighbours.
pub type TypePair = [usize; 2];

/// The points of one type.
#[derive(Debug, Clone)]
pub struct Subset<const D: usize> {
    pub points: Vec<Point<D>>,
    /// Empty if the cells have none.
    pub marks: Vec<f64>,
    /// One over the intensity at each point, for an inhomogeneous estimate.
    pub masses: Option<Vec<f64>>,
    /// This type's share of the renormalisation of such an estimate.
    pub factor: f64,
}

/// Labellings of the same points, each with as many of a type as the observed `labels`.
pub struct Labellings<'a, const D: usize> {
    pub points: &'a [Point<D>],
    pub labels: &'a [u8],
    /// The labellings that are wanted.
    pub indices: Range<usize>,
    pub draw: &'a (dyn Fn(usize) -> Vec<u8> + Sync),
}

/// An estimate, and what it rests on. In an average it weighs `size.powi(power)`.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve {
    /// NaN where the estimate is undefined.
    pub values: Vec<f64>,
    /// The number of points, or the area.
    pub size: f64,
    pub power: i32,
}

impl Curve {
    pub fn weight(&self) -> f64 {
        self.size.powi(self.power)
    }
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
