//! The units of a design, divided into strata and put in the order in which they are sampled.

use super::part;
use super::steps::Steps;
use crate::error::check_size;
use crate::geometry::Point;
use crate::runtime::{collect, sort, Control};
use crate::{Error, Result};

const MAX_UNITS: f64 = 2e8;
/// The balanced design holds several copies of the coordinates.
const MAX_SPREAD: f64 = 1e7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Design {
    /// Systematic and proportional to weight, in the smooth or the given order.
    Systematic { smooth: bool },
    /// Independent draws proportional to weight.
    Replacement,
    /// Systematic with equal probabilities, along a meander.
    Uniform,
    /// Simple random sampling without replacement.
    Simple,
    /// Systematic over columns, then within them (Andersen and Ziegel 2014, Appendix A.2).
    Grid,
    /// Proportional to weight and spread in space, by the local pivotal method.
    Balanced,
}

/// Weights stored column by column. NaN marks a place outside the region, which is no unit.
#[derive(Debug, Clone, Copy)]
pub struct Layout<'a> {
    pub weights: &'a [f64],
    pub rows: usize,
    /// Stands in for a weight of zero.
    pub epsilon: f64,
    /// Whether the units of zero weight form a stratum of their own.
    pub stratified: bool,
    /// For the balanced design, three coordinates of each unit in turn.
    pub places: &'a [f64],
}

#[derive(Debug, Clone, Copy)]
pub struct Size {
    /// Hits over all replicates; for the grid design, the columns of each.
    pub n: usize,
    /// Hits within each column of the grid design.
    pub rows: usize,
    /// How many of `n` go to the stratum of zero weights.
    pub zero: usize,
    pub replicates: usize,
}

impl Size {
    /// A replicate's hits among positive and zero weights. The two remainders go to opposite
    /// ends, so that replicates differ by one hit at most.
    pub(super) fn of_replicate(&self, index: usize) -> [usize; 2] {
        let zero = part(self.zero, self.replicates, self.replicates - 1 - index);
        [part(self.n - self.zero, self.replicates, index), zero]
    }

    /// The distinct sizes of the replicates within a stratum, and how many have each.
    pub(super) fn parts(&self, stratum: usize) -> impl Iterator<Item = (usize, usize)> {
        let total = [self.n - self.zero, self.zero][stratum];
        let (size, larger) = (total / self.replicates, total % self.replicates);
        [(size, self.replicates - larger), (size + 1, larger)].into_iter().filter(|part| part.1 > 0)
    }
}

pub(super) struct Stratum<'a> {
    pub units: Vec<u32>,
    pub steps: Steps,
    /// `None` where all units are equally likely.
    layout: Option<Layout<'a>>,
}

pub struct Population<'a> {
    pub(super) design: Design,
    /// Positive weights, then perhaps zero weights; for the grid design, the columns.
    pub(super) strata: Vec<Stratum<'a>>,
    /// The strata's total weights.
    pub(super) margin: Steps,
    places: &'a [f64],
}

impl Layout<'_> {
    fn weight(&self, unit: u32) -> f64 {
        let weight = self.weights[unit as usize];
        if weight == 0.0 {
            self.epsilon
        } else {
            weight
        }
    }

    fn select(&self, design: Design, keep: impl Fn(u32) -> bool) -> Vec<u32> {
        let mut units = Vec::with_capacity(self.weights.len());
        if design == Design::Uniform {
            let (rows, columns) = (self.rows, self.weights.len() / self.rows);
            for row in 0..rows {
                let column = |step| if row % 2 == 0 { step } else { columns - 1 - step };
                let along = (0..columns).map(|step| (column(step) * rows + row) as u32);
                units.extend(along.filter(|&unit| keep(unit)));
            }
        } else {
            units.extend((0..self.weights.len() as u32).filter(|&unit| keep(unit)));
        }
        units
    }

    /// Odd ranks ascending, then even ranks descending (Andersen et al. 2015, eq 4). Ties keep their order.
    fn smooth(&self, units: &[u32], control: &Control) -> Result<Vec<u32>> {
        // The bits of positive numbers sort as the numbers do.
        let mut ranked = collect(units.iter().map(|&u| (self.weight(u).to_bits(), u)), control)?;
        sort(&mut ranked, control)?;
        let falling = ranked.iter().skip(1).step_by(2).rev();
        Ok(ranked.iter().step_by(2).chain(falling).map(|entry| entry.1).collect())
    }
}

impl<'a> Stratum<'a> {
    fn new(units: Vec<u32>, layout: Option<Layout<'a>>) -> Self {
        let steps = Steps::new(units.iter().map(|&unit| layout.map_or(1.0, |l| l.weight(unit))));
        Self { units, steps, layout }
    }

    /// A unit's part of the stratum's weight.
    pub fn share(&self, unit: u32) -> f64 {
        self.layout.map_or(1.0, |layout| layout.weight(unit)) / self.steps.total()
    }

    pub fn unit_at(&self, share: f64) -> u32 {
        self.units[self.steps.locate(share).0]
    }
}

impl<'a> Population<'a> {
    pub fn new(design: Design, layout: Layout<'a>, control: &Control) -> Result<Self> {
        let length = layout.weights.len();
        check_size("The number of units", length as f64, MAX_UNITS, "Use larger fields.")?;
        if layout.rows == 0 || length % layout.rows != 0 {
            return Err(Error::invalid("The weights do not fill their rows and columns."));
        }
        let strata =
            if design == Design::Grid { columns(layout) } else { strata(design, layout, control)? };
        let margin = Steps::new(strata.iter().map(|stratum| stratum.steps.total()));
        if strata.is_empty() || strata.iter().any(|stratum| stratum.units.is_empty()) {
            return Err(Error::invalid(
                "There is no unit to sample.\nGive some a positive weight.",
            ));
        }
        if !margin.total().is_finite() {
            return Err(Error::invalid("The weights are too large to add up.\nRescale them."));
        }
        if design == Design::Balanced {
            check_size("The number of units", length as f64, MAX_SPREAD, "Use larger fields.")?;
            if layout.places.len() != 3 * length || layout.places.iter().any(|x| !x.is_finite()) {
                return Err(Error::invalid("The balanced design needs the place of each unit."));
            }
        }
        Ok(Self { design, strata, margin, places: layout.places })
    }

    /// For the balanced design, the places of a stratum's units and their share of `n` hits.
    pub(super) fn spread(&self, stratum: &Stratum, n: usize) -> (Vec<Point<3>>, Vec<f64>) {
        let place = |unit: u32| [0, 1, 2].map(|axis| self.places[3 * unit as usize + axis]);
        stratum.units.iter().map(|&unit| (place(unit), n as f64 * stratum.share(unit))).unzip()
    }

    /// A column's part of all weight.
    pub(super) fn share(&self, column: &Stratum) -> f64 {
        column.steps.total() / self.margin.total()
    }

    pub(super) fn check(&self, size: Size) -> Result<()> {
        if size.replicates == 0 || size.rows == 0 || size.zero >= size.n {
            return Err(Error::invalid("The sample would be empty."));
        }
        if self.design == Design::Grid {
            return Ok(());
        }
        for (index, stratum) in self.strata.iter().enumerate() {
            for (n, _) in size.parts(index) {
                if n == 0 {
                    return Err(Error::invalid("A replicate would be empty.\nRaise `n`."));
                }
                let units = stratum.units.len();
                if self.design == Design::Simple && n > units {
                    return Err(Error::invalid(format!(
                        "A simple random sample cannot take {n} of {units} units.\n\
                         Ask for fewer, or count them all."
                    )));
                }
            }
        }
        Ok(())
    }
}

fn columns(layout: Layout) -> Vec<Stratum> {
    let column = |first: usize| {
        let units =
            (first as u32..(first + layout.rows) as u32).filter(|&u| layout.weight(u) > 0.0);
        Stratum::new(units.collect(), Some(layout))
    };
    let all = (0..layout.weights.len()).step_by(layout.rows).map(column);
    all.filter(|column| !column.units.is_empty()).collect()
}

fn strata<'a>(design: Design, layout: Layout<'a>, control: &Control) -> Result<Vec<Stratum<'a>>> {
    let equal = matches!(design, Design::Uniform | Design::Simple);
    let mut units = if equal && !layout.stratified {
        layout.select(design, |unit| !layout.weight(unit).is_nan())
    } else {
        layout.select(design, |unit| layout.weight(unit) > 0.0)
    };
    if design == (Design::Systematic { smooth: true }) {
        units = layout.smooth(&units, control)?;
    }
    control.check()?;
    let mut strata = vec![Stratum::new(units, (!equal).then_some(layout))];
    if layout.stratified {
        strata.push(Stratum::new(layout.select(design, |unit| layout.weight(unit) == 0.0), None));
    }
    Ok(strata)
}

#[cfg(test)]
impl<'a> Population<'a> {
    pub(super) fn plain(design: Design, weights: &'a [f64], rows: usize) -> Self {
        Self::new(
            design,
            Layout { weights, rows, epsilon: 0.0, stratified: false, places: &[] },
            &Control::default(),
        )
        .unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_smooth_order_rises_through_odd_ranks_and_falls_through_even_ones() {
        let weights = [30.0, 10.0, 50.0, 20.0, 40.0];
        let population = Population::plain(Design::Systematic { smooth: true }, &weights, 5);
        assert_eq!(population.strata[0].units, [1, 0, 2, 4, 3]);
    }

    #[test]
    fn the_meander_turns_at_the_end_of_each_row_and_skips_the_outside() {
        let weights = [1.0, 0.0, f64::NAN, 1.0, 1.0, 1.0];
        assert_eq!(
            Population::plain(Design::Uniform, &weights, 2).strata[0].units,
            [0, 4, 5, 3, 1]
        );
    }
}
