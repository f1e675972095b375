//! Reads a named R list.

use crate::value::Value;
use credithmm_core::error::{Error, Result};
use ndarray::{Array2, ShapeBuilder};

pub struct Args<'a>(Vec<(&'a str, Value<'a>)>);

fn wrong(name: &str, expected: &str) -> Error {
    Error::Input(format!("`{name}` must be {expected}."))
}

impl<'a> Args<'a> {
    /// `None` unless `value` is a list.
    pub fn of(value: Value<'a>) -> Option<Self> {
        value.entries().map(Self)
    }

    /// `None` for an entry that is absent or NULL.
    pub fn get(&self, name: &str) -> Option<Value<'a>> {
        self.0.iter().find(|entry| entry.0 == name && !entry.1.is_null()).map(|entry| entry.1)
    }

    /// Reads an entry with `read` if it is there.
    pub fn optional<T>(
        &self,
        name: &str,
        read: impl Fn(&Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(name).map(|_| read(self, name)).transpose()
    }

    /// NA becomes NaN.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.get(name).and_then(Value::numbers).map(Vec::from).ok_or_else(|| wrong(name, "numeric"))
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        match self.numbers(name)?[..] {
            [x] if !x.is_nan() => Ok(x),
            _ => Err(wrong(name, "one number")),
        }
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        Ok(self.number(name)? as usize)
    }

    pub fn seed(&self) -> Result<u64> {
        Ok(self.number("seed")? as i64 as u64)
    }

    /// False if absent.
    pub fn flag(&self, name: &str) -> bool {
        self.get(name).and_then(Value::flag).unwrap_or(false)
    }

    pub fn choice<T: Clone>(&self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let text = self.get(name).and_then(Value::text);
        let found = choices.iter().find(|choice| Some(choice.0) == text);
        found.map(|choice| choice.1.clone()).ok_or_else(|| wrong(name, "one of its choices"))
    }

    pub fn matrix(&self, name: &str) -> Result<Array2<f64>> {
        let Some(&[rows, columns]) = self.get(name).map(Value::dim) else {
            return Err(wrong(name, "a matrix"));
        };
        Array2::from_shape_vec((rows as usize, columns as usize).f(), self.numbers(name)?)
            .map_err(|_| wrong(name, "a matrix"))
    }

    /// The columns of a matrix, or a vector as one column.
    pub fn columns(&self, name: &str) -> Result<Vec<Vec<f64>>> {
        match self.matrix(name) {
            Ok(matrix) => Ok(matrix.columns().into_iter().map(|column| column.to_vec()).collect()),
            Err(_) => Ok(vec![self.numbers(name)?]),
        }
    }

    pub fn list(&self, name: &str) -> Result<Self> {
        self.get(name).and_then(Self::of).ok_or_else(|| wrong(name, "a list"))
    }

    pub fn lists(&self, name: &str) -> Result<Vec<Self>> {
        let outer = self.get(name).and_then(Value::entries);
        let inner = outer.and_then(|list| list.iter().map(|entry| Self::of(entry.1)).collect());
        inner.ok_or_else(|| wrong(name, "a list of lists"))
    }
}
