//! Typed access to the named lists in which R passes arguments.

use std::ops::Range;

use cytopoint_engine::runtime::malformed;
pub use cytopoint_engine::runtime::Record;
use cytopoint_engine::Result;
use extendr_api::prelude::*;

pub struct Fields(Vec<(String, Robj)>);

/// Zero-based indices as R's one-based ones: the inverse of [`Record::indices`].
pub fn write_indices(indices: impl Iterator<Item = usize>) -> Robj {
    indices.map(|index| index as i32 + 1).collect::<Vec<_>>().into()
}

pub fn write_named<T: Into<Robj>>(entries: Vec<(&str, T)>) -> List {
    List::from_pairs(entries.into_iter().map(|(name, x)| (name, x.into())).collect::<Vec<_>>())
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

    /// The field `block`: the first of some replicates, counted from zero, and their number.
    pub fn block(&self) -> Result<Range<usize>> {
        match *self.numbers("block")? {
            [first, count] => Ok(first as usize..(first + count) as usize),
            _ => Err(malformed("block", "two numbers")),
        }
    }
}

impl Record for Fields {
    /// A `NULL` counts as absent.
    fn has(&self, name: &str) -> bool {
        self.get(name).is_ok()
    }

    /// A double vector, borrowed from R's memory.
    fn numbers(&self, name: &str) -> Result<&[f64]> {
        let value = self.get(name)?;
        if value.len() == 0 {
            return Ok(&[]);
        }
        value.as_real_slice().ok_or_else(|| malformed(name, "a double vector"))
    }

    fn number(&self, name: &str) -> Result<f64> {
        let value = self.get(name)?;
        let number = value.as_real().or(value.as_integer().map(f64::from));
        number.ok_or_else(|| malformed(name, "a number"))
    }

    /// R's one-based integer indices, made zero-based.
    fn indices(&self, name: &str) -> Result<Vec<usize>> {
        let error = || malformed(name, "positive integers");
        let values = self.get(name)?.as_integer_slice().ok_or_else(error)?;
        values.iter().map(|&i| (i > 0).then(|| i as usize - 1).ok_or_else(error)).collect()
    }

    fn flag(&self, name: &str) -> Result<bool> {
        self.get(name)?.as_bool().ok_or_else(|| malformed(name, "TRUE or FALSE"))
    }

    fn text(&self, name: &str) -> Result<&str> {
        self.get(name)?.as_str().ok_or_else(|| malformed(name, "a string"))
    }

    fn list(&self, name: &str) -> Result<Self> {
        Self::new(self.get(name)?)
    }

    fn lists(&self, name: &str) -> Result<Vec<Self>> {
        self.list(name)?.0.iter().map(|(_, item)| Self::new(item)).collect()
    }
}
