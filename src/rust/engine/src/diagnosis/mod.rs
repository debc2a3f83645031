//! From a subject's measures to the group that it resembles, or to how unusual it is.

mod conformal;
mod folds;
mod rule;

pub use conformal::{judge_members, judge_newcomers, Judgement};
pub use folds::{classify, Classification};

use crate::error::check_size;
use crate::{Error, Result};

/// A table with a row of measures for each subject.
#[derive(Debug, Clone, Copy)]
pub struct Subjects<'a> {
    values: &'a [f64],
    measures: usize,
}

impl<'a> Subjects<'a> {
    /// `values` holds one subject after the other.
    pub fn new(values: &'a [f64], measures: usize) -> Result<Self> {
        check_size("The number of values", values.len() as f64, 5e7, "Use fewer measures.")?;
        if measures == 0 || values.len() % measures != 0 {
            return Err(Error::invalid("The measures are damaged: their parts differ in length."));
        }
        Ok(Self { values, measures })
    }

    fn count(&self) -> usize {
        self.values.len() / self.measures
    }

    fn row(&self, subject: usize) -> &'a [f64] {
        &self.values[subject * self.measures..][..self.measures]
    }
}
