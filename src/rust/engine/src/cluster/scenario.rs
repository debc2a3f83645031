//! The test scenario of Handl, Hirsch and Schmidt (Section 1.5.1): balls and ellipsoids that do
//! not meet, filled densely or sparsely, among noise.

use rand::Rng;
use rand_distr::Poisson;
use rayon::prelude::*;

use super::Ellipsoid;
use crate::error::check_size;
use crate::geometry::{ball_volume, Cuboid, Point};
use crate::runtime::{Control, Seed, Stream};
use crate::Result;

/// Every two bodies are compared.
const MAX_BODIES: f64 = 2e4;
const MAX_POINTS: f64 = 5e7;

#[derive(Debug, Clone)]
pub struct Scenario<const D: usize> {
    /// Holds the centres and the noise. Clusters reach beyond it.
    pub region: Cuboid<D>,
    /// Those of the ellipsoids. The balls have the same volume.
    pub half_axes: [f64; D],
    pub centre_intensity: f64,
    pub noise_intensity: f64,
    pub dense_intensity: f64,
    pub sparse_intensity: f64,
    pub dense_share: f64,
    pub ball_share: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Body {
    pub ball: bool,
    pub dense: bool,
    pub size: usize,
}

/// The points of each body in turn, and then the noise.
#[derive(Debug, Clone, PartialEq)]
pub struct Realisation<const D: usize> {
    pub points: Vec<Point<D>>,
    pub bodies: Vec<Body>,
}

fn poisson(mean: f64, stream: &mut Stream) -> usize {
    Poisson::new(mean).map_or(0, |law| stream.sample::<f64, _>(law) as usize)
}

impl<const D: usize> Scenario<D> {
    pub fn simulate(
        &self,
        count: usize,
        seed: Seed,
        control: &Control,
    ) -> Result<Vec<Realisation<D>>> {
        let bodies = self.centre_intensity * self.region.volume();
        let volume = ball_volume::<D>(1.0) * self.half_axes.iter().product::<f64>();
        let filling = self.dense_intensity.max(self.sparse_intensity) * volume;
        let points = bodies.max(1.0) * filling + self.noise_intensity * self.region.volume();
        let cure = "Lower the intensities, the size of the region or `nsim`.";
        check_size("The number of cluster centres", bodies, MAX_BODIES, cure)?;
        check_size("The number of points", (points + bodies) * count as f64, MAX_POINTS, cure)?;
        control.expect(count);
        let one = |index| {
            self.realise(&mut seed.child(index).stream(), control).inspect(|_| control.advance(1))
        };
        (0..count).into_par_iter().map(one).collect()
    }

    fn realise(&self, stream: &mut Stream, control: &Control) -> Result<Realisation<D>> {
        let radius = self.half_axes.iter().product::<f64>().powf(1.0 / D as f64);
        let proposals: Vec<_> = (0..poisson(self.centre_intensity * self.region.volume(), stream))
            .map(|_| {
                let ball = stream.random::<f64>() < self.ball_share;
                let half_axes = if ball { [radius; D] } else { self.half_axes };
                (ball, Ellipsoid::turned_at_random(self.region.sample(stream), half_axes, stream))
            })
            .collect();
        let (mut points, mut bodies) = (Vec::new(), Vec::new());
        for (index, (ball, body)) in proposals.iter().enumerate() {
            control.check()?;
            // The proposals are in random order, which serves as their marks.
            if proposals[..index].iter().any(|(_, earlier)| earlier.meets(body)) {
                continue;
            }
            let dense = stream.random::<f64>() < self.dense_share;
            let intensity = if dense { self.dense_intensity } else { self.sparse_intensity };
            let size = poisson(intensity * body.volume(), stream);
            for _ in 0..size {
                control.check()?;
                points.push(body.sample(stream));
            }
            bodies.push(Body { ball: *ball, dense, size });
        }
        let noise = poisson(self.noise_intensity * self.region.volume(), stream);
        points.extend((0..noise).map(|_| self.region.sample(stream)));
        Ok(Realisation { points, bodies })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_mean;

    #[test]
    fn the_papers_scenario_has_its_stated_counts() {
        let scenario = Scenario {
            region: Cuboid::new([-100.0; 3], [100.0; 3]).unwrap(),
            half_axes: [70.0, 10.0, 10.0],
            centre_intensity: 2.125e-6,
            noise_intensity: 1.25e-5,
            dense_intensity: 0.01023,
            sparse_intensity: 0.001705,
            dense_share: 0.5,
            ball_share: 0.5,
        };
        let all = scenario.simulate(400, Seed::new(1), &Control::default()).unwrap();
        let bodies = || all.iter().flat_map(|one| &one.bodies);
        let clustered = |one: &Realisation<3>| one.bodies.iter().map(|b| b.size).sum::<usize>();
        assert_mean(all.iter().map(|one| one.bodies.len() as f64), 13.0);
        assert_mean(all.iter().map(|one| (one.points.len() - clustered(one)) as f64), 100.0);
        assert_mean(bodies().map(|body| f64::from(body.dense)), 0.5);
        assert_mean(bodies().filter(|body| body.dense).map(|body| body.size as f64), 300.0);
        assert_mean(bodies().filter(|body| !body.dense).map(|body| body.size as f64), 50.0);
    }
}
