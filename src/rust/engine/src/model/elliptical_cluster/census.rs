//! The clusters of data and of simulations, found in the same way so that they can be compared
//! (Meinhardt et al. 2012, Figure 7 and Table 3).

use super::measure::{Survey, Totals};
use super::{is_thick, EllipticalCluster};
use crate::cluster::Partition;
use crate::geometry::{Interior, Pattern, Point};
use crate::model::{Model, Scene, Simulation};
use crate::runtime::{each_index, Control, Seed};
use crate::Result;

/// The half-axes of simulations are kept until there are about so many.
const KEPT: usize = 2000;

/// What linkage finds in one set of images.
#[derive(Debug, Clone, Default)]
pub struct Census {
    totals: Totals,
    /// The numbers of thick and thin clusters, corrected for the edge.
    whole: [f64; 2],
    /// The sums of the squared major half-axes, of the minor ones, and of their products.
    products: [f64; 3],
    pub half_axes: Vec<[f64; 2]>,
}

impl Census {
    /// Those that need clusters are NaN without any.
    pub fn statistics(&self) -> [(&'static str, f64); 13] {
        let Self { totals, whole, products, .. } = self;
        let [major, minor] = totals.mean_half_axes();
        let [majors, minors, both] = products.map(|sum| sum / totals.clusters);
        let variances = [majors - major * major, minors - minor * minor];
        [
            ("clusters_seen", totals.clusters / totals.area),
            ("clusters", (whole[0] + whole[1]) / totals.area),
            ("thick_clusters", whole[0] / totals.area),
            ("thin_clusters", whole[1] / totals.area),
            ("share_of_thin_clusters", 1.0 - totals.thick_clusters / totals.clusters),
            ("share_in_thick", totals.points[0] / totals.count()),
            ("share_in_thin", totals.points[1] / totals.count()),
            ("share_in_background", totals.points[2] / totals.count()),
            ("mean_major", major),
            ("mean_minor", minor),
            ("sd_major", variances[0].sqrt()),
            ("sd_minor", variances[1].sqrt()),
            ("axis_correlation", (both - major * minor) / (variances[0] * variances[1]).sqrt()),
        ]
    }

    fn add(
        &mut self,
        points: &[Point<2>],
        (survey, interior): &(Survey, Interior<2>),
        hardcore: f64,
        control: &Control,
    ) -> Result<()> {
        let (totals, clustering) = survey.measure(points, control)?;
        self.totals = self.totals.plus(totals);
        let clusters = Partition::new(clustering.labels)?.split(points)?;
        for (ellipse, cluster) in clustering.ellipses.iter().zip(clusters) {
            control.check()?;
            self.whole[usize::from(!is_thick(ellipse, hardcore))] += interior.weight(&cluster);
            let [a, b] = ellipse.half_axes;
            self.products.iter_mut().zip([a * a, b * b, a * b]).for_each(|(sum, new)| *sum += new);
            self.half_axes.push([a, b]);
        }
        Ok(())
    }
}

impl EllipticalCluster {
    /// The census of `patterns`, and then that of each of so many `simulations` in their windows.
    pub fn censuses(
        &self,
        patterns: &[Pattern<2>],
        simulations: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Census>> {
        let mut surveys = Vec::new();
        for pattern @ Pattern { window, .. } in patterns {
            control.check()?;
            self.prepare(Scene::new(pattern, Simulation::default(), control))?;
            let survey =
                Survey::new(window, [self.parameters.hardcore, self.parameters.link], 0.0, 0);
            surveys.push((survey, Interior::new(window, self.parameters.link)));
        }
        control.expect(simulations + 1);
        each_index(0..simulations + 1, |draw| {
            let mut census = Census::default();
            for (index, (pattern, survey)) in patterns.iter().zip(&surveys).enumerate() {
                let stream = &mut seed.child(draw).child(index).stream();
                let simulated =
                    (draw > 0).then(|| self.realise(&pattern.window, None, stream, control));
                let simulated = simulated.transpose()?.map(|realised| realised.0);
                census.add(
                    simulated.as_ref().unwrap_or(&pattern.cells.points),
                    survey,
                    self.parameters.hardcore,
                    control,
                )?;
            }
            if draw > 1 && draw * census.half_axes.len() > KEPT {
                census.half_axes = Vec::new();
            }
            control.advance(1);
            Ok(census)
        })
    }
}
