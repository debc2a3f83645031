//! Starting patterns that respect the hard core.

use rand::seq::SliceRandom;

use super::chain::Chain;
use super::process::Process;
use crate::geometry::{difference, norm_squared, Cuboid, Point, Window};
use crate::model::fitting::significant;
use crate::model::interface::check_points;
use crate::runtime::Stream;
use crate::{Error, Result};

/// After this many refused places in a row, sequential placement counts as jammed.
const PATIENCE: usize = 1000;
/// The range in spacings of the packed start, which gives a point 30 neighbours. Such a clump
/// lasts where the model condenses. A tighter one would outlast the chain also where it does not.
const CLUMP_SPACINGS: f64 = 2.7;

/// Adds uniform points where the hard core allows, until there are `count` or no room is found.
pub(super) fn scatter<const D: usize>(
    chain: &mut Chain<D>,
    count: usize,
    stream: &mut Stream,
) -> Result<()> {
    let mut refused = 0;
    while chain.count() < count && refused < PATIENCE {
        chain.control.check()?;
        refused = if chain.try_add(chain.window.sample(stream)) { 0 } else { refused + 1 };
    }
    Ok(())
}

/// The start of the chain whose end is a simulation.
pub(super) fn usual<'a, const D: usize>(
    process: &'a Process<'a, D>,
    stream: &mut Stream,
) -> Result<Chain<'a, D>> {
    let mut chain = Chain::new(process)?;
    spread(&mut chain, process.scene.settings.count.unwrap_or(0), stream)?;
    Ok(chain)
}

/// Exactly `count` points all over the window.
fn spread<const D: usize>(chain: &mut Chain<D>, count: usize, stream: &mut Stream) -> Result<()> {
    // A few points jam by bad luck, many only for lack of room.
    for _ in 0..(2000 / count.max(1)).max(1) {
        scatter(chain, count, stream)?;
        if chain.count() == count {
            return Ok(());
        }
        chain.clear();
    }
    // Too dense for chance: take the loosest lattice that has room.
    let tightest = 1.001 * chain.model.exclusion();
    let mut spacing = 1.3 * chain.window.spacing(count).max(tightest);
    while spacing > tightest {
        chain.control.check()?;
        spacing = (0.98 * spacing).max(tightest);
        let mut places = triangular_lattice(chain.window, chain.window.bounds(), spacing)?;
        places.shuffle(stream);
        if fill(chain, &places, count) {
            return Ok(());
        }
    }
    Err(Error::TooDense(format!(
        "Cannot place {count} points more than {} apart in this window.\nLower `n` or `hardcore`.",
        significant(chain.model.exclusion())
    )))
}

/// Exactly `count` points in one clump, far from a uniform pattern.
pub(super) fn packed<const D: usize>(
    chain: &mut Chain<D>,
    count: usize,
    stream: &mut Stream,
) -> Result<()> {
    let spacing = (1.001 * chain.model.exclusion()).max(chain.model.range / CLUMP_SPACINGS);
    let centre = chain.window.sample(stream);
    let mut radius = spacing * (count as f64 + 1.0).powf(1.0 / D as f64);
    loop {
        chain.control.check()?;
        let region = Cuboid::around([&centre]).dilated(radius).clipped(chain.window.bounds());
        let mut places = triangular_lattice(chain.window, &region, spacing)?;
        let remoteness = |place: &Point<D>| norm_squared(&difference(place, &centre));
        places.sort_by(|a, b| remoteness(a).total_cmp(&remoteness(b)));
        if fill(chain, &places, count) {
            return Ok(());
        }
        if region == *chain.window.bounds() {
            return spread(chain, count, stream);
        }
        radius *= 2.0;
    }
}

/// Takes the first `count` of `places`, or leaves the chain empty if there are too few.
fn fill<const D: usize>(chain: &mut Chain<D>, places: &[Point<D>], count: usize) -> bool {
    let filled = places.len() >= count && places[..count].iter().all(|&place| chain.try_add(place));
    if !filled {
        chain.clear();
    }
    filled
}

/// Rows of points `spacing` apart, every other one shifted by half.
fn triangular_lattice<const D: usize>(
    window: &Window<D>,
    region: &Cuboid<D>,
    spacing: f64,
) -> Result<Vec<Point<D>>> {
    let pitch = |axis: usize| if axis == 0 { spacing } else { spacing * 0.75f64.sqrt() };
    let counts: Point<D> =
        std::array::from_fn(|axis| (region.sides()[axis] / pitch(axis)).floor() + 1.0);
    check_points(counts.iter().product())?;
    let counts = counts.map(|count| count as usize);
    let place = |mut index: usize| {
        let (mut point, mut parity) = (region.low(), 0);
        for axis in (0..D).rev() {
            let step = index % counts[axis];
            index /= counts[axis];
            let shift = if axis == 0 { 0.5 * (parity % 2) as f64 } else { 0.0 };
            point[axis] += (step as f64 + shift) * pitch(axis);
            parity += step;
        }
        point
    };
    Ok((0..counts.iter().product()).map(place).filter(|point| window.contains(point)).collect())
}
