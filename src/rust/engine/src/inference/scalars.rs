//! Permutation tests of many single numbers a subject, adjusted over all of them.

use rayon::prelude::*;

use super::check_values;
use super::contrast::Sample;
use super::design::Design;
use super::envelope::p_value;
use super::family::{adjust_standings, p_standings};
use super::measures::rank_lengths;
use super::permutation::Contrasts;
use super::ranks::{Alternative, Column};
use crate::runtime::{Control, Seed};
use crate::Result;

/// Measures that the same subjects have.
#[derive(Debug, Clone)]
pub struct Table {
    /// The finite values of each subject.
    pub values: Vec<Vec<f64>>,
    pub weights: Vec<f64>,
    pub design: Design,
}

/// The vectors run through the measures of each table in turn.
#[derive(Debug, Clone, Default)]
pub struct ScalarTests {
    pub contrasts: Vec<f64>,
    /// The contrast that only the share `alpha` of the permutations exceeds.
    pub critical: Vec<f64>,
    pub p_values: Vec<f64>,
    pub p_adjusted: Vec<f64>,
    /// For each table, the number of relabellings if all were taken.
    pub enumerated: Vec<Option<usize>>,
    /// For each table, if asked for, the p-value of its measures together.
    pub joint: Vec<f64>,
}

pub fn test_scalars(
    tables: &[Table],
    permutations: usize,
    alpha: f64,
    jointly: bool,
    seed: Seed,
    control: &Control,
) -> Result<ScalarTests> {
    let width = |table: &Table| table.values.first().map_or(0, Vec::len);
    check_values(2.0 * permutations as f64 * tables.iter().map(width).sum::<usize>() as f64)?;
    let (mut tests, mut standings, mut sets) = (ScalarTests::default(), Vec::new(), Vec::new());
    for (index, table) in tables.iter().enumerate() {
        let places = vec![0.0; width(table)];
        let sample = Sample::new(&places, table.values.clone(), table.weights.clone())?;
        let Contrasts { draws, enumerated, .. } = Contrasts::draw(
            vec![sample],
            &table.design,
            [permutations, 1],
            seed.child(index),
            control,
        )?;
        let column = |k: usize| {
            control.check().map(|()| Column::new(draws.iter().map(|draw| draw[0][k]).collect()))
        };
        let columns: Vec<Column> =
            (0..draws[0][0].len()).into_par_iter().map(column).collect::<Result<_>>()?;
        let below = draws.len() - 1 - (alpha * draws.len() as f64 + 1e-9) as usize;
        drop(draws);
        tests.contrasts.extend(columns.iter().map(|column| column.values[0]));
        tests.critical.extend(columns.iter().map(|column| column.sorted(below)));
        tests.enumerated.push(enumerated);
        if jointly {
            tests.joint.push(p_value(&rank_lengths(&columns, Alternative::Greater, control)?));
        }
        standings.par_extend(columns.into_par_iter().map(|column| p_standings(&column)));
        sets.resize(standings.len(), index);
    }
    [tests.p_values, tests.p_adjusted] = adjust_standings(&standings, &sets);
    Ok(tests)
}
