//! The fit, by the paper's estimator or by the corrected one.

use rayon::prelude::*;

use super::correction::Correction;
use super::measure::Totals;
use super::paper::{on_bound, EllipticalFitter, Estimator, Guess};
use super::{Clustering, EllipticalCluster, Parameters};
use crate::geometry::{Details, Pattern};
use crate::model::fitting::pooled_intensity;
use crate::model::interface::{Fit, Fitter, Model};
use crate::runtime::Control;
use crate::{Error, Result};

/// Probes for each point of the data; areas are then exact to about 0.1%.
const FINENESS: usize = 16;

/// The ratio and moment estimates, with a rough proposal intensity to start from.
fn first_guess(data: &Totals) -> Guess {
    let ([major, minor], [thick, thin, background]) = (data.mean_half_axes(), data.intensities());
    [major, minor, thick, thin, background, 2.0 * data.clusters / data.area]
}

/// The ellipses of all images in one table, and for each point its ellipse or zero.
fn describe(clusterings: &[&Clustering]) -> Details {
    let columns: Vec<_> = clusterings.iter().map(|clustering| clustering.columns()).collect();
    let counts = clusterings.iter().map(|clustering| clustering.ellipses.len() as f64);
    let mut details = vec![("clusters", counts.collect())];
    for (index, (name, _)) in Clustering::default().columns().into_iter().enumerate() {
        details.push((name, columns.iter().flat_map(|all| &all[index].1).copied().collect()));
    }
    details
}

impl Fitter<2> for EllipticalFitter {
    fn fit(&self, patterns: &[Pattern<2>], control: &Control) -> Result<Fit> {
        if ![self.hardcore, self.link].iter().all(|length| (1e-50..1e50).contains(length)) {
            return Err(Error::invalid("`hardcore` and `link` must lie between 1e-50 and 1e50."));
        }
        patterns.iter().try_for_each(|pattern| pattern.window.check_can_sample())?;
        let intensity = pooled_intensity(patterns);
        let measure = |pattern: &Pattern<2>| {
            self.survey(&pattern.window, intensity, FINENESS).measure(pattern.points(), control)
        };
        let images = patterns.par_iter().map(measure).collect::<Result<Vec<_>>>()?;
        let data = images.iter().fold(Totals::default(), |sum, image| sum.plus(image.0));
        let mut cautions = self.check_clusters(&data)?;

        // Refits share the fitter, but should not share the error of its simulations.
        let seed = data.points.iter().fold(self.seed, |seed, &count| seed.child(count as usize));
        let measured = first_guess(&data);
        let mut guess = self.confine(measured)?;
        let surveys = self.surveys(patterns, 0);
        if !self.is_clustered(guess, &data, &surveys, seed.child(0), control)? {
            cautions.push(
                "The clusters hold hardly more points than chance would join at this `link`, so \
                 the ellipses may mean nothing."
                    .into(),
            );
        }
        if self.estimator == Estimator::Corrected {
            let correction = Correction { fitter: self, patterns, data: &data, control };
            guess = correction.apply(guess, seed.child(1), &mut cautions)?;
        } else {
            cautions.extend((0..5).filter(|&k| guess[k] != measured[k]).map(on_bound));
            let matched;
            (guess[5], matched) = self.match_intensity(guess, &data, seed.child(1), control)?;
            if !matched {
                cautions.push(
                    "No `proposal_intensity` gives the observed intensity; this one comes nearest."
                        .into(),
                );
            }
        }
        let details = describe(&images.iter().map(|image| &image.1).collect::<Vec<_>>());
        let parameters = self.model_of(guess)?.parameters.named().to_vec();
        // The bias is removed on the log scale.
        let rates = parameters.iter().filter(|entry| entry.0.ends_with("_rate"));
        let compared = rates.map(|&(name, rate)| (name, rate.ln())).collect();
        Ok(Fit { parameters, compared, details, cautions })
    }

    fn model(&self, fit: &Fit, _: &Pattern<2>) -> Result<Box<dyn Model<2>>> {
        Ok(Box::new(EllipticalCluster::new(Parameters::by_name(|name| Ok(fit.parameter(name)))?)?))
    }
}
