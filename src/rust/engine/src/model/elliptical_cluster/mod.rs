//! The elliptical cluster process (Meinhardt et al. 2012): ellipses that do not overlap, each with
//! a hard-core cluster inside, and a hard-core background that keeps its distance from them.

mod census;
mod correction;
mod count;
mod cover;
mod fit;
mod hardcore;
mod intensity;
mod measure;
mod paper;
mod simulate;
mod sizes;
#[cfg(test)]
mod tests;

pub use census::Census;
pub use hardcore::{drop_close_pairs, estimate_hardcore};
pub use measure::Clustering;
pub use paper::{EllipticalFitter, Estimator};

use self::sizes::SizeLaw;
use super::matern_hardcore::proposal_intensity;
use crate::cluster::Ellipsoid;
use crate::geometry::{ball_volume, Cells, Window};
use crate::model::fitting::{check_parameter, significant};
use crate::model::interface::{Model, Sampler, Scene};
use crate::runtime::{Control, Record};
use crate::{Error, Result};

/// The longer half-axis comes first.
pub type Ellipse = Ellipsoid<2>;

/// Smaller groups are background in the data, and are discarded in the model.
const MIN_CLUSTER: usize = 3;
/// The most other proposals that a proposed ellipse may meet on average.
const MAX_CROWDING: f64 = 100.0;
/// When a proposal meets this many others, more proposals leave hardly more ellipses.
const SATURATED: f64 = 10.0;
/// The share of its upper limit that a fitted or scaled intensity of points may reach.
const FULLEST: f64 = 0.99;

/// The intensity of the ellipses is that before thinning; those of the points are after it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Parameters {
    pub proposal_intensity: f64,
    pub major_rate: f64,
    pub minor_rate: f64,
    pub thick_intensity: f64,
    /// Points in unit length of the major axis.
    pub thin_intensity: f64,
    pub background_intensity: f64,
    pub hardcore: f64,
    pub link: f64,
}

impl Parameters {
    /// Asks `value` for each parameter by the name that the constructor in R gives it.
    pub fn by_name(value: impl Fn(&str) -> Result<f64>) -> Result<Self> {
        Ok(Self {
            proposal_intensity: value("proposal_intensity")?,
            major_rate: value("major_rate")?,
            minor_rate: value("minor_rate")?,
            thick_intensity: value("thick_intensity")?,
            thin_intensity: value("thin_intensity")?,
            background_intensity: value("background_intensity")?,
            hardcore: value("hardcore")?,
            link: value("link")?,
        })
    }

    fn named(&self) -> [(&'static str, f64); 8] {
        [
            ("proposal_intensity", self.proposal_intensity),
            ("major_rate", self.major_rate),
            ("minor_rate", self.minor_rate),
            ("thick_intensity", self.thick_intensity),
            ("thin_intensity", self.thin_intensity),
            ("background_intensity", self.background_intensity),
            ("hardcore", self.hardcore),
            ("link", self.link),
        ]
    }
}

/// Thick ellipses are filled with points, and thin ones hold a string of them.
pub fn is_thick(ellipse: &Ellipse, hardcore: f64) -> bool {
    ellipse.half_axes[1] > hardcore
}

/// What one point excludes in a thick ellipse, along a thin one, and in the background.
fn exclusions(hardcore: f64) -> [f64; 3] {
    [ball_volume::<2>(hardcore), ball_volume::<1>(hardcore), ball_volume::<2>(hardcore)]
}

#[derive(Debug, Clone)]
pub struct EllipticalCluster {
    parameters: Parameters,
    sizes: SizeLaw,
    /// The intensities of the proposed points in thick and in thin ellipses.
    point_proposals: [f64; 2],
}

impl EllipticalCluster {
    pub fn new(parameters: Parameters) -> Result<Self> {
        let named = parameters.named();
        for (name, value) in named {
            check_parameter(name, value)?;
        }
        let sizes = SizeLaw::new(parameters.major_rate, parameters.minor_rate)?;
        let exclusions = exclusions(parameters.hardcore);
        let proposals = |kind: usize| {
            let (name, target) = named[3 + kind];
            proposal_intensity(target, exclusions[kind]).map_err(|_| {
                Error::TooDense(format!(
                    "With a hard core of {}, `{name}` must be below {}, but it is {}.\n\
                     Lower `{name}` or `hardcore`.",
                    significant(parameters.hardcore),
                    significant(1.0 / exclusions[kind]),
                    significant(target)
                ))
            })
        };
        let point_proposals = [proposals(0)?, proposals(1)?];
        proposals(2)?;
        let limit = MAX_CROWDING / sizes.excluded_area();
        if parameters.proposal_intensity > limit {
            return Err(Error::TooDense(format!(
                "With ellipses of this size, `proposal_intensity` must be below {}, at which each \
                 meets about {MAX_CROWDING} others, but it is {}.\n\
                 Check that the intensities and the rates use the same unit of length.",
                significant(limit),
                significant(parameters.proposal_intensity)
            )));
        }
        Ok(Self { parameters, sizes, point_proposals })
    }

    pub fn read(record: &impl Record) -> Result<Self> {
        Self::new(Parameters::by_name(|name| record.number(name))?)
    }

    /// On the high side: every ellipse counts as the fuller of the two kinds.
    fn typical_count(&self, window: &Window<2>) -> f64 {
        let Parameters { proposal_intensity, thick_intensity, thin_intensity, .. } =
            self.parameters;
        let ellipses = proposal_intensity / (1.0 + proposal_intensity * self.sizes.excluded_area());
        let thick = thick_intensity * self.sizes.mean_area();
        let thin = thin_intensity * 2.0 * self.sizes.moment(1, 0);
        (ellipses * thick.max(thin) + self.parameters.background_intensity) * window.volume()
    }

    /// The mean number of points in `ellipse`, before small clusters are discarded.
    fn mean_count(&self, ellipse: &Ellipse) -> f64 {
        if is_thick(ellipse, self.parameters.hardcore) {
            self.parameters.thick_intensity * ellipse.volume()
        } else {
            self.parameters.thin_intensity * 2.0 * ellipse.half_axes[0]
        }
    }
}

impl Model<2> for EllipticalCluster {
    fn prepare<'a>(&'a self, scene: Scene<'a, 2>) -> Result<Sampler<'a, 2>> {
        let Scene { window, settings, control, .. } = scene;
        scene.sampler(self.typical_count(window), move |stream| {
            let (points, clustering) = self.realise(window, settings.count, stream, control)?;
            Ok(Cells { details: clustering.columns().into(), ..points.into() })
        })
    }

    fn intensity(&self, _control: &Control) -> Result<f64> {
        self.simulated_intensity()
    }
}
