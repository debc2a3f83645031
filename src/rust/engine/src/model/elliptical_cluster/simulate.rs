//! Exact simulation in any window.

use rand::seq::SliceRandom;
use rand::Rng;

use super::cover::{joined, overlap, Cover};
use super::{is_thick, Clustering, Ellipse, EllipticalCluster, MIN_CLUSTER};
use crate::error::check_size;
use crate::geometry::{Cuboid, Point, Window};
use crate::model::interface::check_points;
use crate::model::matern_hardcore::{thin, MaternHardcore};
use crate::model::poisson::poisson_count;
use crate::runtime::{Control, Stream};
use crate::Result;

const MAX_ELLIPSES: f64 = 5e6;

/// An ellipse that survived, and the share of all proposals that came before it.
pub(super) struct Survivor {
    pub ellipse: Ellipse,
    pub arrival: f64,
}

impl EllipticalCluster {
    /// The mean numbers of proposals whose centres are within their own major half-axis of
    /// `region`: the terms in 1, a and a² of the widened region's area.
    pub(super) fn proposal_counts(&self, region: &Cuboid<2>) -> [f64; 3] {
        let [width, height] = region.sides();
        let terms = [width * height, 2.0 * (width + height), 4.0];
        [0, 1, 2].map(|m| self.parameters.proposal_intensity * terms[m] * self.sizes.moment(m, 0))
    }

    /// Adds the proposals that can reach `region`, but for those that can reach `done`.
    fn propose(
        &self,
        region: &Cuboid<2>,
        done: Option<&Cuboid<2>>,
        proposals: &mut Vec<Ellipse>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<()> {
        let means = self.proposal_counts(region);
        let cure = "Check that model and window use the same unit, or use a smaller window.";
        check_size("The number of proposed ellipses", means.iter().sum(), MAX_ELLIPSES, cure)?;
        for (power, mean) in means.into_iter().enumerate() {
            let sizes = self.sizes.sampler(power);
            for _ in 0..poisson_count(mean, stream)? {
                control.check()?;
                let half_axes = sizes(stream);
                let centre = region.dilated(half_axes[0]).sample(stream);
                if done.is_none_or(|done| done.boundary_distance(&centre) < -half_axes[0]) {
                    proposals.push(Ellipse::turned_at_random(centre, half_axes, stream));
                }
            }
        }
        Ok(())
    }

    /// The survivors that come within the gap of `bounds`, in their order of arrival.
    ///
    /// Half-axes are unbounded, so no margin would be exact. Instead the proposals that can reach
    /// the window are drawn first, and then all others that can reach those.
    pub(super) fn survivors(
        &self,
        bounds: &Cuboid<2>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Survivor>> {
        let near = bounds.dilated(self.parameters.link);
        let mut proposals = Vec::new();
        self.propose(&near, None, &mut proposals, stream, control)?;
        let boxes = proposals.iter().map(Ellipse::bounds).filter(|bounds| overlap(bounds, &near));
        let Some(reached) = boxes.reduce(|a, b| joined(&a, &b)) else { return Ok(Vec::new()) };
        self.propose(&reached, Some(&near), &mut proposals, stream, control)?;
        proposals.shuffle(stream);

        let cover = Cover::new(&proposals, 0.0);
        let mut survivors = Vec::new();
        for (index, &ellipse) in proposals.iter().enumerate() {
            control.check()?;
            if overlap(&ellipse.bounds(), &near) && !cover.meets_earlier(index) {
                let arrival = (index + 1) as f64 / (proposals.len() + 1) as f64;
                survivors.push(Survivor { ellipse, arrival });
            }
        }
        Ok(survivors)
    }

    /// The points of one ellipse. Proposals up to a hard core beyond it thin those inside.
    pub(super) fn fill(
        &self,
        ellipse: &Ellipse,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<Point<2>>> {
        let ([a, b], hardcore) = (ellipse.half_axes, self.parameters.hardcore);
        let thick = is_thick(ellipse, hardcore);
        let (length, width) = (2.0 * (a + hardcore), 2.0 * (b + hardcore));
        let mean = match self.point_proposals {
            [rate, _] if thick => rate * length * width,
            [_, rate] => rate * length,
        };
        let count = poisson_count(mean, stream)?;
        let mut centred = |side: f64| side * (stream.random::<f64>() - 0.5);
        let propose = |_| [centred(length), if thick { centred(width) } else { 0.0 }];
        let mut points = thin(&(0..count).map(propose).collect::<Vec<_>>(), hardcore, control)?;
        points.retain_mut(|point| {
            let [x, mut y] = *point;
            let room = 1.0 - (x / a).powi(2);
            let inside = (y / b).powi(2) <= room;
            if inside && !thick {
                y = centred(2.0 * b * room.sqrt());
            }
            *point = ellipse.place(&[x, y]);
            inside
        });
        Ok(points)
    }

    pub(super) fn realise_freely(
        &self,
        window: &Window<2>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Vec<Point<2>>, Clustering)> {
        let (mut points, mut clustering, mut kept) =
            (Vec::new(), Clustering::default(), Vec::new());
        for Survivor { ellipse, .. } in self.survivors(window.bounds(), stream, control)? {
            control.check()?;
            let cluster = self.fill(&ellipse, stream, control)?;
            if cluster.len() < MIN_CLUSTER {
                continue;
            }
            kept.push(ellipse);
            points.extend(cluster.into_iter().filter(|point| window.contains(point)));
            if points.len() > clustering.labels.len() {
                check_points(points.len() as f64)?;
                clustering.labels.resize(points.len(), Some(clustering.ellipses.len() as u32));
                clustering.ellipses.push(ellipse);
            }
        }
        let background = MaternHardcore::new::<2>(
            self.parameters.background_intensity,
            self.parameters.hardcore,
        )?;
        let cover = Cover::new(&kept, self.parameters.link);
        for point in background.simulate(window, None, stream, control)? {
            control.check()?;
            points.extend(cover.first_at(&point).is_none().then_some(point));
        }
        clustering.labels.resize(points.len(), None);
        Ok((points, clustering))
    }

    /// A pattern, with the ellipses that have a point in the window.
    pub fn realise(
        &self,
        window: &Window<2>,
        count: Option<usize>,
        stream: &mut Stream,
        control: &Control,
    ) -> Result<(Vec<Point<2>>, Clustering)> {
        match count {
            Some(count) => self.realise_count(window, count, stream, control),
            None => self.realise_freely(window, stream, control),
        }
    }
}
