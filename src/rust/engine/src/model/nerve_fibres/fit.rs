//! Estimates of the planar model from traced trees, with the fit of the heights on top.
//!
//! A window cuts off long segments more often than short ones. So each estimate takes only the
//! segments that start well inside it, a choice that does not depend on what is estimated.

use super::distributions::{concentration, gamma_shape, mean, negative_binomial_size};
use super::{nearest_others, NerveFibres, PlanarFibres};
use crate::geometry::{difference, norm_squared, Pattern, Point, Tree, Window};
use crate::model::heights::{HeightField, HeightsFitter};
use crate::model::interface::{Fit, Fitter, Model};
use crate::runtime::{Control, Record};
use crate::{Error, Result};

/// The default margin holds this share of the segments.
const COVERED: f64 = 0.99;
const FEW_TREES: usize = 10;

pub struct PlanarFitter {
    pub margin: Option<f64>,
}

pub struct FibreFitter {
    pub planar: PlanarFitter,
    pub heights: HeightsFitter,
}

/// What one tree tells, and how far from the sides its segments start.
struct Reading {
    values: Vec<f64>,
    room: f64,
}

#[derive(Default)]
struct Readings {
    branch_lengths: Vec<Reading>,
    cosines: Vec<Reading>,
    end_lengths: Vec<Reading>,
    extra_ends: Vec<Reading>,
}

impl Readings {
    fn add(&mut self, trees: &[Tree], floor: &Window<2>, control: &Control) -> Result<()> {
        let room = |point: &Point<2>| floor.room(point);
        let length = |vector: &Point<2>| norm_squared(vector).sqrt();
        let bases: Vec<Point<2>> = trees.iter().filter_map(|tree| tree.base).collect();
        let mut nearest = nearest_others(&bases, floor.volume(), control)?.into_iter();
        for Tree { base, branch, ends } in trees {
            let other = base.and_then(|_| nearest.next().flatten());
            // An unbranched tree's end stands for its branching point, and gives no second length.
            let Some(first) = branch.or(ends.first().copied().filter(|_| ends.len() == 1)) else {
                continue;
            };
            if let Some(base) = base.filter(|base| *base != first) {
                let (segment, room) = (difference(&first, &base), room(&base));
                self.branch_lengths.push(Reading { values: vec![length(&segment)], room });
                // Beyond the side there may be a nearer base than the one that was seen.
                if let Some(other) = other.filter(|other| length(other) <= room) {
                    let away = -(segment[0] * other[0] + segment[1] * other[1]);
                    self.cosines.push(Reading {
                        values: vec![away / length(&segment) / length(&other)],
                        room,
                    });
                }
            }
            if !ends.is_empty() {
                let lengths =
                    ends.iter().map(|end| length(&difference(end, &first))).filter(|&x| x > 0.0);
                self.end_lengths.push(Reading { values: lengths.collect(), room: room(&first) });
                self.extra_ends
                    .push(Reading { values: vec![(ends.len() - 1) as f64], room: room(&first) });
            }
        }
        Ok(())
    }
}

fn values_within(readings: &[Reading], margin: f64) -> Vec<f64> {
    readings
        .iter()
        .filter(|reading| reading.room >= margin)
        .flat_map(|r| r.values.clone())
        .collect()
}

impl PlanarFitter {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(Self { margin: record.optional("margin", Record::number)? })
    }

    /// The margin for segments like `lengths`. It gives way rather than leave too few trees.
    fn margin(&self, lengths: &[Reading], what: &str, cautions: &mut Vec<String>) -> f64 {
        let descending = |mut values: Vec<f64>| {
            values.sort_unstable_by(|a, b| b.total_cmp(a));
            values
        };
        let all = descending(values_within(lengths, f64::NEG_INFINITY));
        let wanted = all.get(((1.0 - COVERED) * all.len() as f64) as usize).copied().unwrap_or(0.0);
        let rooms = descending(lengths.iter().map(|reading| reading.room).collect());
        let affordable = rooms.get(FEW_TREES - 1).or(rooms.last()).copied().unwrap_or(0.0);
        if self.margin.is_none() && affordable < wanted {
            cautions.push(format!(
                "Fewer than {FEW_TREES} trees lie well inside the window, so the {what} may be too short, and uncertain."
            ));
        }
        self.margin.unwrap_or(wanted.min(affordable))
    }

    fn estimate<const D: usize>(&self, patterns: &[Pattern<D>], control: &Control) -> Result<Fit> {
        let (mut readings, mut area) = (Readings::default(), 0.0);
        for pattern in patterns {
            let floor = pattern.window.floor()?;
            readings.add(&pattern.cells.trees, &floor, control)?;
            area += floor.volume();
        }
        let mut cautions = Vec::new();
        let first =
            self.margin(&readings.branch_lengths, "lengths to the branching points", &mut cautions);
        let second = self.margin(&readings.end_lengths, "lengths to the end points", &mut cautions);
        let (branches, cosines) = (
            values_within(&readings.branch_lengths, first),
            values_within(&readings.cosines, first),
        );
        let (ends, extras) = (
            values_within(&readings.end_lengths, second),
            values_within(&readings.extra_ends, second),
        );
        if branches.len() < 2 || ends.len() < 2 {
            return Err(Error::Unidentifiable(format!(
                "The trees give {} lengths from a base to a branching point and {} from there to an end, but two of each are needed.\n\
                 Fit more trees together, or use a smaller `margin`.",
                branches.len(), ends.len()
            )));
        }
        if cosines.is_empty() {
            cautions.push(
                "No tree's nearest other base is known, so the concentration was set to 0.".into(),
            );
        }
        let size = negative_binomial_size(&extras);
        if size.is_infinite() {
            cautions.push(
                "The numbers of ends vary no more than Poisson counts, so extra_size is infinite."
                    .into(),
            );
        }
        let trees = patterns.iter().flat_map(|pattern| &pattern.cells.trees);
        let bases = trees.filter(|tree| tree.base.is_some()).count();
        let parameters = vec![
            ("base_intensity", bases as f64 / area),
            ("branch_shape", gamma_shape(&branches)),
            ("branch_mean", mean(&branches)),
            ("concentration", if cosines.is_empty() { 0.0 } else { concentration(&cosines) }),
            ("end_shape", gamma_shape(&ends)),
            ("end_mean", mean(&ends)),
            ("extra_size", size),
            ("extra_mean", mean(&extras)),
        ];
        // The logarithm of a gamma shape is too large by about 2 / n.
        let compared = [("branch_shape", &branches), ("end_shape", &ends)]
            .map(|(name, lengths)| (name, gamma_shape(lengths).ln() - 2.0 / lengths.len() as f64));
        Ok(Fit { parameters, compared: compared.to_vec(), cautions, ..Fit::default() })
    }
}

/// The planar model of `fit`, on the base points of `trees`.
fn regrown(fit: &Fit, trees: &[Tree]) -> Result<PlanarFibres> {
    let bases = trees.iter().filter_map(|tree| tree.base).collect();
    PlanarFibres::by_name(|name| Ok(fit.parameter(name)), Some(bases))
}

impl Fitter<2> for PlanarFitter {
    fn fit(&self, patterns: &[Pattern<2>], control: &Control) -> Result<Fit> {
        self.estimate(patterns, control)
    }

    fn model(&self, fit: &Fit, pattern: &Pattern<2>) -> Result<Box<dyn Model<2>>> {
        Ok(Box::new(regrown(fit, &pattern.cells.trees)?))
    }
}

impl FibreFitter {
    pub fn read(record: &impl Record) -> Result<Self> {
        Ok(Self { planar: PlanarFitter::read(record)?, heights: HeightsFitter::read(record)? })
    }
}

impl Fitter<3> for FibreFitter {
    fn fit(&self, patterns: &[Pattern<3>], control: &Control) -> Result<Fit> {
        let planar = self.planar.estimate(patterns, control)?;
        let mut fit = self.heights.fit(patterns, control)?;
        fit.parameters.splice(..0, planar.parameters);
        fit.compared.extend(planar.compared);
        fit.cautions.splice(..0, planar.cautions);
        Ok(fit)
    }

    fn model(&self, fit: &Fit, pattern: &Pattern<3>) -> Result<Box<dyn Model<3>>> {
        let planar = regrown(fit, &pattern.cells.trees)?;
        let field = HeightField::by_name(|name| Ok(fit.parameter(name)))?;
        Ok(Box::new(NerveFibres { planar, field }))
    }
}
