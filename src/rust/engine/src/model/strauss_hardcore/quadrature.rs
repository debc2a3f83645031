//! The terms of the pseudolikelihood of one pattern, for all candidate ranges in one pass.
//!
//! The conditional intensity at a location depends on the range only through its (weighted)
//! number of neighbours t. So the integral needs, for each range, no more than how much area has
//! each value of t. A location changes its t only at the ranges where a neighbour enters, which
//! makes the cost that of its neighbours, however many ranges there are.

use rayon::prelude::*;

use crate::geometry::{lattice, Pattern, Point, Raster, TranslationWeights, Window};
use crate::neighbours::Grid;
use crate::runtime::Control;
use crate::summary::Correction;
use crate::{Error, Result};

/// Locations whose t agrees to within 1 / this are merged at their mean t. The integral's
/// relative error from that is below (ln γ)² / 1500.
const BINS_A_NEIGHBOUR: f64 = 8.0;
/// Slots of the table that finds the first range to hold a distance.
const SLOTS: usize = 512;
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

pub(super) struct Scheme<'a> {
    /// Increasing, and all beyond the hard core.
    pub ranges: &'a [f64],
    pub hardcore: f64,
    pub correction: Correction,
    /// The side of a grid of dummy points, in place of the fine lattice.
    pub grid: Option<usize>,
}

/// Finds a distance among the ranges, several times faster than a binary search.
struct RangeIndex<'a> {
    ranges: &'a [f64],
    slots_per_unit: f64,
    /// How many ranges lie in earlier slots.
    earlier: Vec<usize>,
}

impl<'a> RangeIndex<'a> {
    fn new(ranges: &'a [f64]) -> Self {
        let slots_per_unit = SLOTS as f64 / ranges[ranges.len() - 1];
        let earlier =
            |slot| ranges.partition_point(|range| ((range * slots_per_unit) as usize) < slot);
        Self { ranges, slots_per_unit, earlier: (0..=SLOTS).map(earlier).collect() }
    }

    /// `distance` is at most the last range.
    #[inline]
    fn first_holding(&self, distance: f64) -> usize {
        let mut index = self.earlier[(distance * self.slots_per_unit) as u32 as usize];
        while self.ranges[index] < distance {
            index += 1;
        }
        index
    }
}

struct Surveyor<'a, const D: usize> {
    ranges: RangeIndex<'a>,
    scheme: &'a Scheme<'a>,
    window: &'a Window<D>,
    basis: &'a [Raster<D>],
    grid: Grid<D>,
    translation: Option<TranslationWeights<D>>,
    /// Locations nearer to the boundary are left out. One margin for all ranges keeps their
    /// pseudolikelihoods comparable.
    margin: Option<f64>,
}

impl<const D: usize> Surveyor<'_, D> {
    /// Fills `entering` with each neighbour's first range and weight. False if `place` is left
    /// out, by the border or by the hard core.
    fn survey(
        &self,
        place: &Point<D>,
        datum: Option<usize>,
        entering: &mut Vec<(usize, f64)>,
    ) -> bool {
        if self.margin.is_some_and(|margin| self.window.boundary_distance(place) < margin) {
            return false;
        }
        entering.clear();
        let mut open = true;
        self.grid.for_each_near(place, |index, shift, distance| {
            if Some(index) != datum {
                open &= distance > self.scheme.hardcore || self.scheme.hardcore == 0.0;
                let weight = self.translation.as_ref().map_or(1.0, |weights| weights.at(&shift));
                entering.push((self.ranges.first_holding(distance), weight));
            }
        });
        open
    }

    fn add_covariates(&self, sums: &mut [f64], place: &Point<D>) {
        sums[0] += 1.0;
        sums[1..]
            .iter_mut()
            .zip(self.basis)
            .for_each(|(sum, raster)| *sum += raster.interpolated(place));
    }

    fn zone_terms(&self, zone: &Zone<D>, control: &Control) -> Result<ZoneTerms> {
        let ranges = self.scheme.ranges.len();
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
        let mut covariates = vec![0.0; self.basis.len() + 1];
        let mut entering = Vec::new();
        for place in &zone.locations {
            control.check()?;
            if !self.survey(place, zone.datum, &mut entering) {
                continue;
            }
            self.add_covariates(&mut covariates, place);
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
                        area: total[0] * zone.area_each,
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

    pub fn add<const D: usize>(
        &mut self,
        pattern: &Pattern<D>,
        scheme: &Scheme,
        control: &Control,
    ) -> Result<()> {
        let (points, window, basis) = (pattern.points(), &pattern.window, &pattern.covariates[..]);
        let reach = scheme.ranges[scheme.ranges.len() - 1];
        let translation = match scheme.correction {
            Correction::Translation => Some(TranslationWeights::new(window, reach, control)?),
            Correction::Isotropic => {
                return Err(Error::invalid("Fits have no isotropic correction."))
            }
            _ => None,
        };
        let margin = (scheme.correction == Correction::Border).then_some(reach);
        let surveyor = Surveyor {
            ranges: RangeIndex::new(scheme.ranges),
            scheme,
            window,
            basis,
            grid: Grid::new(points, reach),
            translation,
            margin,
        };

        let (mut entering, mut entered) = (Vec::new(), vec![0.0; scheme.ranges.len()]);
        for (index, point) in points.iter().enumerate() {
            control.check()?;
            if surveyor.survey(point, Some(index), &mut entering) {
                surveyor.add_covariates(&mut self.covariates, point);
                entering.iter().for_each(|&(range, weight)| entered[range] += weight);
            }
        }
        let mut total = 0.0;
        for (sum, entered) in self.neighbours.iter_mut().zip(entered) {
            total += entered;
            *sum += total;
        }

        let zones = match scheme.grid {
            Some(side) => dummy_grid(points, window, side),
            None => lattice_zones(points.len(), window, !basis.is_empty()),
        };
        let advance = control.count_if_outermost(zones.len());
        let terms =
            zones.par_iter().map(|zone| surveyor.zone_terms(zone, control).inspect(|_| advance(1)));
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

/// The lattice's error in ln γ is then about a hundredth of the standard error.
fn location_count(points: usize) -> usize {
    (256 * points).clamp(1 << 15, 1 << 17).max(64 * points).min(1 << 23)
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
