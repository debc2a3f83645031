//! Typed access to the named lists in which R passes arguments.

use std::ops::Range;

use cytopoint_engine::runtime::Seed;
use cytopoint_engine::{Error, Result};
use extendr_api::prelude::*;

pub struct Fields(Vec<(String, Robj)>);

fn malformed(name: &str, expected: &str) -> Error {
    Error::invalid(format!("The object is damaged: `{name}` must be {expected}."))
}

/// Zero-based indices as R's one-based ones: the inverse of [`Fields::indices`].
pub fn write_indices(indices: impl Iterator<Item = usize>) -> Robj {
    indices.map(|index| index as i32 + 1).collect::<Vec<_>>().into()
}

impl Fields {
    pub fn new(list: &Robj) -> Result<Self> {
        let list = list.as_list().ok_or_else(|| malformed("it", "a list"))?;
        Ok(Self(list.iter().map(|(name, value)| (name.to_owned(), value)).collect()))
    }

    pub fn get(&self, name: &str) -> Result<&Robj> {
        let entry = self.0.iter().find(|(key, value)| key == name && !value.is_null());
        entry.map(|(_, value)| value).ok_or_else(|| malformed(name, "present"))
    }

    /// Reads a field that may be absent or `NULL`, as in `optional("n", Fields::count)`.
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(name).is_ok().then(|| read(self, name)).transpose()
    }

    /// A double vector, borrowed from R's memory.
    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        let value = self.get(name)?;
        if value.len() == 0 {
            return Ok(&[]);
        }
        value.as_real_slice().ok_or_else(|| malformed(name, "a double vector"))
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        let value = self.get(name)?;
        let number = value.as_real().or(value.as_integer().map(f64::from));
        number.ok_or_else(|| malformed(name, "a number"))
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        let number = self.number(name)?;
        (number >= 0.0).then_some(number as usize).ok_or_else(|| malformed(name, "a count"))
    }

    /// R's one-based integer indices, made zero-based.
    pub fn indices(&self, name: &str) -> Result<Vec<usize>> {
        let error = || malformed(name, "positive integers");
        let values = self.get(name)?.as_integer_slice().ok_or_else(error)?;
        values.iter().map(|&i| (i > 0).then(|| i as usize - 1).ok_or_else(error)).collect()
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.get(name)?.as_bool().ok_or_else(|| malformed(name, "TRUE or FALSE"))
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.get(name)?.as_str().ok_or_else(|| malformed(name, "a string"))
    }

    /// The value that `options` pairs with the field's text.
    pub fn choice<T: Copy>(&self, name: &str, options: &[(&str, T)]) -> Result<T> {
        let text = self.text(name)?;
        let found = options.iter().find(|option| option.0 == text);
        found.map(|option| option.1).ok_or_else(|| malformed(name, "a known name"))
    }

    /// The field `seed`, made by `draw_seed()` in R.
    pub fn seed(&self) -> Result<Seed> {
        Ok(Seed::new(self.number("seed")? as u64))
    }

    /// The field `block`: the first of some replicates, counted from zero, and their number.
    pub fn block(&self) -> Result<Range<usize>> {
        match *self.numbers("block")? {
            [first, count] => Ok(first as usize..(first + count) as usize),
            _ => Err(malformed("block", "two numbers")),
        }
    }

    pub fn list(&self, name: &str) -> Result<Self> {
        Self::new(self.get(name)?)
    }

    /// Reads each item of a list of lists.
    pub fn each<T>(&self, name: &str, read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.lists(name)?.iter().map(read).collect()
    }

    /// A list of lists.
    pub fn lists(&self, name: &str) -> Result<Vec<Self>> {
        self.list(name)?.0.iter().map(|(_, item)| Self::new(item)).collect()
    }
}
