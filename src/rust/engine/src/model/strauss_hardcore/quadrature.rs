//! The terms of the pseudolikelihood of one pattern, for all candidate ranges in one pass.
//!
//! The conditional intensity at a location depends on the range only through its (weighted)
//! number of neighbours t. So the integral needs, for each range, no more than how much area has
//! each value of t. A location changes its t only at the ranges where a neighbour enters, which
//! makes the cost that of its neighbours, however many ranges there are.

use rayon::prelude::*;

use crate::geometry::{lattice, Pattern, Point, Window};
use crate::model::gibbs::{location_count, Scheme, Standing, Surveyor, BINS_A_NEIGHBOUR};
use crate::runtime::Control;
use crate::Result;

/// Zones in all: with a trend they resolve it; without one they only share out the work.
const TREND_ZONES: f64 = 2304.0;
const PLAIN_ZONES: f64 = 64.0;

/// Locations that stand for the same area each, and over which the trend counts as constant.
struct Zone<const D: usize> {
    locations: Vec<Point<D>>,
    area_each: f64,
    /// The index of the data point, if the zone is just that point.
    datum: Option<usize>,
}

/// So much area has this number of neighbours.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub area: f64,
    pub neighbours: f64,
}

pub(super) struct ZoneTerms {
    /// A one for the intercept, then the trend's covariates.
    pub covariates: Vec<f64>,
    terms: Vec<Term>,
    starts: Vec<u32>,
}

impl ZoneTerms {
    pub fn at_range(&self, index: usize) -> &[Term] {
        &self.terms[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}

/// Everything that the pseudolikelihood needs of one or more patterns.
pub(super) struct Terms {
    /// Sums over the data points: of their covariates, and of their neighbours at each range.
    pub covariates: Vec<f64>,
    pub neighbours: Vec<f64>,
    pub zones: Vec<ZoneTerms>,
}

/// Fills `entering` with each neighbour's first range and weight, and adds the covariates of
/// `place` to `sums`. False if it is left out, by the border or by the hard core.
#[inline(always)]
fn survey<const D: usize>(
    surveyor: &Surveyor<D>,
    (place, datum): (&Point<D>, Option<usize>),
    entering: &mut Vec<(usize, f64)>,
    sums: &mut [f64],
) -> bool {
    entering.clear();
    let standing = surveyor.survey(place, datum, |_, range, weight| entering.push((range, weight)));
    if standing == Standing::Open {
        sums[0] += 1.0;
        let covariates = surveyor.pattern.covariates.iter();
        sums[1..].iter_mut().zip(covariates).for_each(|(sum, raster)| *sum += raster.at(place));
    }
    standing == Standing::Open
}

impl<const D: usize> Zone<D> {
    fn terms(&self, surveyor: &Surveyor<D>, control: &Control) -> Result<ZoneTerms> {
        let ranges = surveyor.scheme.ranges.len();
        // For each bin of t and each range: the change in its number of locations and their sum of t.
        let mut changes: Vec<Vec<[f64; 2]>> = Vec::new();
        let mut record = |range: usize, t: f64, sign: f64| {
            let bin = (t * BINS_A_NEIGHBOUR) as usize;
            if bin >= changes.len() {
                changes.resize(bin + 1, Vec::new());
            }
            if changes[bin].is_empty() {
                changes[bin].resize(ranges, [0.0; 2]);
            }
            let change = &mut changes[bin][range];
            *change = [change[0] + sign, change[1] + sign * t];
        };
        let mut covariates = vec![0.0; surveyor.pattern.covariates.len() + 1];
        let mut entering = Vec::new();
        for place in &self.locations {
            control.check()?;
            if !survey(surveyor, (place, self.datum), &mut entering, &mut covariates) {
                continue;
            }
            entering.sort_unstable_by_key(|entry| entry.0);
            let mut t = 0.0;
            record(0, t, 1.0);
            for together in entering.chunk_by(|a, b| a.0 == b.0) {
                record(together[0].0, t, -1.0);
                t += together.iter().map(|entry| entry.1).sum::<f64>();
                record(together[0].0, t, 1.0);
            }
        }
        let used = covariates[0].max(1.0);
        covariates.iter_mut().for_each(|sum| *sum /= used);

        changes.retain(|bin| !bin.is_empty());
        let mut totals = vec![[0.0; 2]; changes.len()];
        let (mut terms, mut starts) = (Vec::new(), vec![0]);
        for range in 0..ranges {
            for (total, bin) in totals.iter_mut().zip(&changes) {
                *total = [total[0] + bin[range][0], total[1] + bin[range][1]];
                if total[0] > 0.0 {
                    terms.push(Term {
                        area: total[0] * self.area_each,
                        neighbours: total[1] / total[0],
                    });
                }
            }
            starts.push(terms.len() as u32);
        }
        Ok(ZoneTerms { covariates, terms, starts })
    }
}

impl Terms {
    pub fn new(covariates: usize, ranges: usize) -> Self {
        Self {
            covariates: vec![0.0; covariates + 1],
            neighbours: vec![0.0; ranges],
            zones: Vec::new(),
        }
    }

    /// `grid` is the side of a grid of dummy points, in place of the fine lattice.
    pub fn add<const D: usize>(
        &mut self,
        pattern: &Pattern<D>,
        (scheme, grid): (Scheme, Option<usize>),
        control: &Control,
    ) -> Result<()> {
        let (points, window, basis) = (pattern.points(), &pattern.window, &pattern.covariates[..]);
        let surveyor = Surveyor::new(pattern, scheme, control)?;
        let (mut entering, mut entered) = (Vec::new(), vec![0.0; scheme.ranges.len()]);
        for (index, point) in points.iter().enumerate() {
            control.check()?;
            if survey(&surveyor, (point, Some(index)), &mut entering, &mut self.covariates) {
                entering.iter().for_each(|&(range, weight)| entered[range] += weight);
            }
        }
        let mut total = 0.0;
        for (sum, entered) in self.neighbours.iter_mut().zip(entered) {
            total += entered;
            *sum += total;
        }

        let zones = match grid {
            Some(side) => dummy_grid(points, window, side),
            None => lattice_zones(points.len(), window, !basis.is_empty()),
        };
        let advance = control.count_if_outermost(zones.len());
        let terms =
            zones.par_iter().map(|zone| zone.terms(&surveyor, control).inspect(|_| advance(1)));
        self.zones.extend(terms.collect::<Result<Vec<_>>>()?);
        Ok(())
    }
}

/// The index of the tile that holds `place`, with `side` tiles along each axis.
fn tile<const D: usize>(window: &Window<D>, side: usize, place: &Point<D>) -> usize {
    (0..D).fold(0, |tile, axis| {
        let share = (place[axis] - window.bounds().low()[axis]) / window.bounds().sides()[axis];
        tile * side + ((share * side as f64) as usize).min(side - 1)
    })
}

/// A fine lattice that ignores the data, so that its error has mean zero.
fn lattice_zones<const D: usize>(points: usize, window: &Window<D>, trend: bool) -> Vec<Zone<D>> {
    let locations = lattice(window, location_count(points));
    let area_each = window.volume() / locations.len() as f64;
    let side = if trend { TREND_ZONES } else { PLAIN_ZONES }.powf(1.0 / D as f64).round() as usize;
    let mut tiles = vec![Vec::new(); side.pow(D as u32)];
    locations.into_iter().for_each(|place| tiles[tile(window, side, &place)].push(place));
    tiles.into_iter().map(|locations| Zone { locations, area_each, datum: None }).collect()
}

/// The scheme of Berman and Turner (1992): the data, the centres of a grid of tiles and the
/// corners, all sharing the area of their tile.
fn dummy_grid<const D: usize>(
    points: &[Point<D>],
    window: &Window<D>,
    side: usize,
) -> Vec<Zone<D>> {
    let (low, high, sides) =
        (window.bounds().low(), window.bounds().high(), window.bounds().sides());
    let tiles = side.pow(D as u32);
    let centres = (0..tiles).map(|index| {
        std::array::from_fn(|axis| {
            low[axis]
                + sides[axis] * ((index / side.pow(axis as u32) % side) as f64 + 0.5) / side as f64
        })
    });
    let corners = (0..1 << D).map(|k| std::array::from_fn(|axis| [low, high][k >> axis & 1][axis]));
    let dummies = centres.chain(corners).filter(|place| window.contains(place));
    let places: Vec<Point<D>> = points.iter().copied().chain(dummies).collect();
    let mut sharing = vec![0usize; tiles];
    places.iter().for_each(|place| sharing[tile(window, side, place)] += 1);
    // In a polygon the occupied tiles stand for its whole area.
    let area = window.volume() / sharing.iter().filter(|&&count| count > 0).count() as f64;
    let zone = |(index, place): (usize, &Point<D>)| Zone {
        locations: vec![*place],
        area_each: area / sharing[tile(window, side, place)] as f64,
        datum: (index < points.len()).then_some(index),
    };
    places.iter().enumerate().map(zone).collect()
}
