//! Named values, as the caller describes models, summaries and data.

use super::Seed;
use crate::{Error, Result};

pub fn malformed(name: &str, expected: &str) -> Error {
    Error::invalid(format!("The object is damaged: `{name}` must be {expected}."))
}

pub trait Record: Sized {
    fn has(&self, name: &str) -> bool;
    fn numbers(&self, name: &str) -> Result<&[f64]>;
    fn number(&self, name: &str) -> Result<f64>;
    /// Counted from zero.
    fn indices(&self, name: &str) -> Result<Vec<usize>>;
    fn flag(&self, name: &str) -> Result<bool>;
    fn text(&self, name: &str) -> Result<&str>;
    fn list(&self, name: &str) -> Result<Self>;
    fn lists(&self, name: &str) -> Result<Vec<Self>>;

    /// Reads a field that may be absent, as in `optional("n", Record::count)`.
    fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.has(name).then(|| read(self, name)).transpose()
    }

    /// Reads a record within this one that may be absent.
    fn within<T>(&self, name: &str, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.optional(name, |all, name| read(&all.list(name)?))
    }

    fn each<T>(&self, name: &str, read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.lists(name)?.iter().map(read).collect()
    }

    fn count(&self, name: &str) -> Result<usize> {
        let number = self.number(name)?;
        (number >= 0.0).then_some(number as usize).ok_or_else(|| malformed(name, "a count"))
    }

    /// The value that `options` pairs with the field's text.
    fn choice<T: Copy>(&self, name: &str, options: &[(&str, T)]) -> Result<T> {
        let text = self.text(name)?;
        let found = options.iter().find(|option| option.0 == text);
        found.map(|option| option.1).ok_or_else(|| malformed(name, "a known name"))
    }

    fn seed(&self) -> Result<Seed> {
        Ok(Seed::new(self.number("seed")? as u64))
    }
}
