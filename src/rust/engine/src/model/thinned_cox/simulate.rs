//! Exact simulation of the offspring, and their thinning.

use rand::seq::SliceRandom;
use rand::Rng;
use rand_distr::Exp1;

use super::kernel::Cluster;
use crate::error::check_size;
use crate::geometry::{Cuboid, Point, Window};
use crate::model::interface::check_points;
use crate::model::poisson::poisson_count;
use crate::neighbours::Grid;
use crate::runtime::{Control, Stream};
use crate::{Error, Result};

/// The most offspring or neighbours looked at for one pattern: a few minutes' work.
const MAX_WORK: f64 = 2e10;

pub fn check_work(steps: f64) -> Result<()> {
    let cure = "Check that model and window use the same unit, or make the clusters smaller.";
    check_size("The number of steps to simulate one pattern", steps, MAX_WORK, cure)
}

/// All offspring in `region`, of parents anywhere in space.
///
/// Give the offspring uniform times. Each cluster that meets the region has a first offspring in
/// it. So it is enough to propose offspring in the region, trace each to a parent, and keep the
/// cluster if no sibling came earlier. No kernel is cut off, and no
/// work goes into parents that are childless or far away.
pub fn offspring<const D: usize>(
    cluster: Cluster<D>,
    kappa: f64,
    mu: f64,
    region: &Cuboid<D>,
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<Point<D>>> {
    let expected = kappa * mu * region.volume();
    let proposals = poisson_count(expected, stream)?;
    // A cluster much wider than the region puts few of its offspring there.
    let inside: f64 = region.sides().iter().map(|s| s / (s + 2.5 * cluster.scale)).product();
    check_work(expected * mu.min(1.0 / inside))?;
    let mut points = Vec::with_capacity(proposals);
    for _ in 0..proposals {
        control.check()?;
        let first = region.sample(stream);
        let parent = cluster.displace(&first, stream);
        // Time runs to `mu`, so that siblings arrive at rate 1.
        let (arrival, start) = (mu * stream.random::<f64>(), points.len());
        let mut time: f64 = stream.sample(Exp1);
        points.push(first);
        while time < mu {
            control.check()?;
            let sibling = cluster.displace(&parent, stream);
            if region.boundary_distance(&sibling) >= 0.0 {
                if time < arrival {
                    points.truncate(start);
                    break;
                }
                check_points(points.len() as f64)?;
                points.push(sibling);
            }
            time += stream.sample::<f64, _>(Exp1);
        }
    }
    Ok(points)
}

/// Matérn II thinning with random marks: whether each point survives.
pub fn survivors<const D: usize>(
    points: &[Point<D>],
    hardcore: f64,
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<bool>> {
    if hardcore == 0.0 {
        return Ok(vec![true; points.len()]);
    }
    let mut marks: Vec<u32> = (0..points.len() as u32).collect();
    marks.shuffle(stream);
    control.check()?;
    let grid = Grid::new(points, hardcore);
    let mut kept = vec![true; points.len()];
    for (index, point) in points.iter().enumerate() {
        control.check()?;
        grid.for_each_near(point, |other, _, _| kept[index] &= marks[other] >= marks[index]);
    }
    Ok(kept)
}

/// The survivors among `proposals` that lie in `window`.
pub fn thinned<const D: usize>(
    mut proposals: Vec<Point<D>>,
    hardcore: f64,
    window: &Window<D>,
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<Point<D>>> {
    let mut kept = survivors(&proposals, hardcore, stream, control)?.into_iter();
    proposals.retain(|point| kept.next() == Some(true) && window.contains(point));
    Ok(proposals)
}

/// Draws patterns until one has `count` points, if given. A surplus of up to 1% is dropped at random,
/// which leaves the pair correlation as it is and keeps large patterns affordable.
///
/// `cost` is the mean number of proposals of one draw.
pub fn with_count<const D: usize>(
    count: Option<usize>,
    cost: f64,
    stream: &mut Stream,
    mut draw: impl FnMut(&mut Stream) -> Result<Vec<Point<D>>>,
) -> Result<Vec<Point<D>>> {
    let Some(count) = count else { return draw(stream) };
    if count == 0 {
        return Ok(Vec::new());
    }
    let attempts = (5e6 / cost).clamp(200.0, 2e5) as usize;
    for _ in 0..attempts {
        let mut points = draw(stream)?;
        if (count..=count + count / 100).contains(&points.len()) {
            points.shuffle(stream);
            points.truncate(count);
            return Ok(points);
        }
    }
    Err(Error::invalid(format!(
        "None of {attempts} simulations had {count} points: the model hardly ever gives that many \
         in this window.\nChange `n`, or leave the number of points free."
    )))
}
