use super::MaternHardcore;
use crate::geometry::{ball_radius, Pattern};
use crate::model::fitting::{pooled_intensity, resolve_hardcore, significant, Hardcore};
use crate::model::interface::{Fit, Fitter, Model};
use crate::runtime::Control;
use crate::Result;

/// The share of its upper limit that a fitted intensity may reach.
const FULLEST: f64 = 0.999;

/// The intensity from the count, and the hard core from the smallest distances.
#[derive(Debug, Clone, Copy)]
pub struct MaternFitter;

impl<const D: usize> Fitter<D> for MaternFitter {
    fn fit(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit> {
        let intensity = pooled_intensity(patterns);
        let mut cautions = Vec::new();
        let Hardcore { value: observed, compared } =
            resolve_hardcore(None, patterns, &mut cautions, control)?;
        let limit = ball_radius::<D>(FULLEST / intensity);
        if observed > limit {
            cautions.push(format!(
                "The points are more evenly spaced than this model can be. The hard core is at \
                 its bound of {}, below the observed {}.",
                significant(limit),
                significant(observed)
            ));
        }
        let parameters = vec![("intensity", intensity), ("hardcore", observed.min(limit))];
        Ok(Fit { parameters, cautions, compared: vec![compared], ..Fit::default() })
    }

    fn model(&self, fit: &Fit, _: &Pattern<D>) -> Result<Box<dyn Model<D>>> {
        Ok(Box::new(MaternHardcore::new::<D>(
            fit.parameter("intensity"),
            fit.parameter("hardcore"),
        )?))
    }
}
