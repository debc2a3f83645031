//! Maximum pseudolikelihood (Baddeley and Turner 2000) at given ranges.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::layout::Layout;
use super::rows::{integral, Rows};
use super::solver::{maximise, Evaluation};
use super::survey::{location_count, Scheme, Standing, Surveyor};
use crate::geometry::{lattice, Pattern};
use crate::runtime::{check_memory, Control};
use crate::{Error, Result};

const CHUNK: usize = 4096;
const MOST_LOCATIONS: usize = 1 << 22;
/// A shrunk ln γ has a standard normal prior, and the pseudolikelihood counts every pair twice.
const PRECISION: f64 = 2.0;
/// A type is rare with fewer cells than this, or than three for each type.
const FEW_CELLS: f64 = 20.0;
/// A pair of types is rare if shuffled types would give it fewer neighbouring pairs than this.
const FEW_PAIRS: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Problem<'a, const D: usize> {
    pub patterns: &'a [Pattern<D>],
    pub scheme: Scheme<'a>,
    pub types: usize,
    /// Whether only the types are random, at the given positions.
    pub conditional: bool,
    /// Whether the γ of rare types are drawn towards 1.
    pub shrink: bool,
}

pub struct Estimate {
    pub layout: Layout,
    /// On the log scale; minus infinity for a type or a pair that does not occur.
    pub parameters: Vec<f64>,
    /// The log pseudolikelihood, without the penalty.
    pub value: f64,
    /// With the penalty.
    pub information: DMatrix<f64>,
    /// The sum over the data of what each parameter multiplies.
    pub observed: Vec<f64>,
    pub shrunk: Vec<bool>,
}

impl<'a, const D: usize> Problem<'a, D> {
    /// For cells of one type.
    pub fn plain(patterns: &'a [Pattern<D>], scheme: Scheme<'a>) -> Self {
        Self { patterns, scheme, types: 1, conditional: false, shrink: false }
    }

    fn terms(&self, layout: &Layout, control: &Control) -> Result<(Vec<f64>, Vec<Rows>)> {
        let (mut observed, mut rows) = (vec![0.0; layout.parameters()], Vec::new());
        let count = |pattern: &Pattern<D>| match pattern.points().len() {
            points if self.conditional => points,
            points if layout.rings == 0 => location_count(points).min(MOST_LOCATIONS),
            // Attraction can put most of the integral into small spots.
            points => location_count(points).max((256 * points).min(1 << 20)).min(MOST_LOCATIONS),
        };
        let places: usize = self.patterns.iter().map(count).sum();
        let bytes = 16.0 * places as f64 * (3 + layout.covariates + layout.types.min(8)) as f64;
        check_memory("The pseudolikelihood", bytes, "Fit fewer images together.")?;
        let image = |pattern: &Pattern<D>| {
            let surveyor = Surveyor::new(pattern, self.scheme, control)?;
            let observed = statistics(layout, &surveyor, control)?;
            let locations = (!self.conditional).then(|| lattice(&pattern.window, count(pattern)));
            let area =
                locations.as_ref().map_or(1.0, |all| pattern.window.volume() / all.len() as f64);
            let chunks = locations.as_deref().unwrap_or(pattern.points()).par_chunks(CHUNK);
            let rows = chunks.enumerate().map(|(index, places)| {
                let first = self.conditional.then_some(index * CHUNK);
                Rows::new(layout, &surveyor, (places, first), area, control)
            });
            Ok((observed, rows.collect::<Result<Vec<_>>>()?))
        };
        for (own, more) in self.patterns.par_iter().map(image).collect::<Result<Vec<_>>>()? {
            observed.iter_mut().zip(own).for_each(|(sum, value)| *sum += value);
            rows.extend(more);
        }
        Ok((observed, rows))
    }
}

fn statistics<const D: usize>(
    layout: &Layout,
    surveyor: &Surveyor<D>,
    control: &Control,
) -> Result<Vec<f64>> {
    let (cells, indices) = (&surveyor.pattern.cells, layout.indices());
    let mut sums = vec![0.0; layout.parameters()];
    let (mut room, mut entries) = (vec![0.0; layout.features()], Vec::new());
    for (index, point) in cells.points.iter().enumerate() {
        control.check()?;
        if layout.read(surveyor, (point, Some(index)), &mut room, &mut entries) == Standing::Open {
            for &(feature, value) in &entries {
                sums[indices[feature * layout.types + cells.type_of(index)]] += value;
            }
        }
    }
    Ok(sums)
}

/// For each parameter, whether it is the γ of types that occur and for which `chosen(cells of the
/// rarer, pairs expected, pairs seen)` holds.
fn pairs_where(
    layout: &Layout,
    observed: &[f64],
    chosen: impl Fn(f64, f64, f64) -> bool,
) -> Vec<bool> {
    let cells = &observed[..layout.types];
    let all: f64 = observed[layout.first_gamma()..].iter().sum();
    let rate = all / cells.iter().sum::<f64>().powi(2);
    let mut found = vec![false; observed.len()];
    for (a, b) in (0..layout.types).flat_map(|a| (a..layout.types).map(move |b| (a, b))) {
        let expected = rate * cells[a] * cells[b] * if a == b { 0.5 } else { 1.0 };
        for index in (0..layout.rings).map(|ring| layout.gamma(a, b, ring)) {
            let fewer = cells[a].min(cells[b]);
            found[index] = fewer > 0.0 && chosen(fewer, expected, observed[index]);
        }
    }
    found
}

/// `None` if the pseudolikelihood has no maximum.
pub fn estimate<const D: usize>(
    problem: &Problem<D>,
    control: &Control,
) -> Result<Option<Estimate>> {
    let covariates = problem.patterns[0].covariates.len();
    let layout = Layout { types: problem.types, covariates, rings: problem.scheme.ranges.len() };
    let (observed, rows) = problem.terms(&layout, control)?;
    if observed[..layout.types].iter().sum::<f64>() < 2.0 {
        return Err(Error::Unidentifiable(
            "Fewer than two points enter the fit.\n\
             Use more points; with the border correction, use smaller ranges."
                .into(),
        ));
    }
    let few_cells = FEW_CELLS.max(3.0 * layout.types as f64);
    let rare = pairs_where(&layout, &observed, |cells, expected, seen| {
        problem.shrink && (cells < few_cells || expected < FEW_PAIRS || seen == 0.0)
    });
    let solve = |shrunk| solve(&layout, (&observed, &rows), shrunk, problem.conditional, control);
    match solve(rare)? {
        // Types that their neighbours tell apart without error have no finite estimates.
        None if problem.shrink => solve(pairs_where(&layout, &observed, |_, _, _| true)),
        found => Ok(found),
    }
}

fn solve(
    layout: &Layout,
    (observed, rows): (&[f64], &[Rows]),
    shrunk: Vec<bool>,
    conditional: bool,
    control: &Control,
) -> Result<Option<Estimate>> {
    let (count, cells) = (observed.len(), &observed[..layout.types]);
    let is_slope = |index: usize| (layout.types..layout.first_gamma()).contains(&index);
    let idle = Vec::from_iter((0..count).map(|k| observed[k] == 0.0 && !is_slope(k) && !shrunk[k]));
    let (points, most) = (cells.iter().sum::<f64>(), cells.iter().fold(0.0, |a: f64, &b| a.max(b)));
    let mut penalty = DMatrix::from_diagonal(&DVector::from_fn(count, |k, _| {
        PRECISION * f64::from(shrunk[k]) + f64::from(idle[k])
    }));
    if conditional {
        // The data fix neither the level of β nor that of γ, so one β and the mean of the free
        // ln γ are held at zero. That mean is then also what the others are shrunk towards.
        let commonest = cells.iter().position(|&own| own == most).unwrap_or(0);
        penalty[(commonest, commonest)] += points;
        let free = |k: usize, _| f64::from(k >= layout.first_gamma() && !idle[k] && !shrunk[k]);
        let free = DVector::from_fn(count, free);
        penalty.ger(points, &free, &free, 1.0);
    }
    let scale = if conditional { most } else { rows.iter().map(Rows::area).sum() };
    let start =
        |k: usize, _| if k < layout.types && !idle[k] { (cells[k] / scale).ln() } else { 0.0 };
    let bounded = |parameters: &DVector<f64>| -> Vec<f64> {
        (0..count).map(|k| if idle[k] { f64::NEG_INFINITY } else { parameters[k] }).collect()
    };
    let statistics = DVector::from_column_slice(observed);
    let evaluate = |parameters: &DVector<f64>| {
        let own = integral(rows, layout, &bounded(parameters), conditional, control);
        let pull = &penalty * parameters;
        Evaluation {
            value: statistics.dot(parameters) - own.value - 0.5 * pull.dot(parameters),
            gradient: &statistics - own.gradient - pull,
            information: own.information + &penalty,
        }
    };
    let start = DVector::from_fn(count, start);
    let found = maximise(start, layout.first_gamma(), points, evaluate, control)?;
    control.check()?;
    Ok(found.map(|(best, at)| Estimate {
        layout: *layout,
        parameters: bounded(&best),
        value: at.value + 0.5 * (&penalty * &best).dot(&best),
        information: at.information,
        observed: observed.to_vec(),
        shrunk,
    }))
}
