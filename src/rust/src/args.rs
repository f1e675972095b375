//! Reads a named R list, and makes R vectors.

use credithmm_core::error::{Error, Result};
use extendr_api::prelude::{Attributes, CanBeNA, List, Rinternals, Robj};
use extendr_api::{Conversions, Length};
use ndarray::{Array2, ShapeBuilder};

pub struct Args(Vec<(&'static str, Robj)>);

impl From<List> for Args {
    fn from(list: List) -> Self {
        Self(list.iter().filter(|(_, value)| !value.is_null()).collect())
    }
}

fn wrong(name: &str, expected: &str) -> Error {
    Error::Input(format!("`{name}` must be {expected}."))
}

impl Args {
    /// `None` for an entry that is absent or NULL.
    pub fn get(&self, name: &str) -> Option<&Robj> {
        self.0.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    /// Reads an entry with `read` if it is there.
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl Fn(&'a Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(name).map(|_| read(self, name)).transpose()
    }

    /// NA becomes NaN.
    pub fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        let value = self.get(name).filter(|value| !value.is_factor());
        let whole = |values: &[i32]| {
            values.iter().map(|&x| if x.is_na() { f64::NAN } else { f64::from(x) }).collect()
        };
        let numbers = value.and_then(|x| {
            x.as_real_slice().map(<[f64]>::to_vec).or_else(|| x.as_integer_slice().map(whole))
        });
        numbers.ok_or_else(|| wrong(name, "numeric"))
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
        self.get(name).and_then(Robj::as_bool).unwrap_or(false)
    }

    pub fn choice<T: Clone>(&self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let text = self.get(name).and_then(Robj::as_str);
        let found = choices.iter().find(|choice| Some(choice.0) == text);
        found.map(|choice| choice.1.clone()).ok_or_else(|| wrong(name, "one of its choices"))
    }

    pub fn matrix(&self, name: &str) -> Result<Array2<f64>> {
        let dim = self.get(name).and_then(|value| value.dim()).filter(|dim| dim.len() == 2);
        let dim: Vec<usize> =
            dim.ok_or_else(|| wrong(name, "a matrix"))?.iter().map(|x| x.0 as usize).collect();
        Array2::from_shape_vec((dim[0], dim[1]).f(), self.numbers(name)?)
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
        self.get(name).and_then(Robj::as_list).map(Self::from).ok_or_else(|| wrong(name, "a list"))
    }

    pub fn lists(&self, name: &str) -> Result<Vec<Self>> {
        let outer = self.get(name).and_then(Robj::as_list);
        let inner = outer
            .and_then(|list| list.values().map(|value| value.as_list().map(Self::from)).collect());
        inner.ok_or_else(|| wrong(name, "a list of lists"))
    }
}

/// An R array for the core to fill. Every entry must be written before R sees it.
pub fn new_array(dim: &[usize]) -> Robj {
    shaped(crate::memory::unfilled(dim.iter().product()), dim)
}

/// An R array of `values`, whose first index runs fastest.
pub fn array(values: &[f64], dim: &[usize]) -> Robj {
    shaped(values.into(), dim)
}

pub fn shaped(mut vector: Robj, dim: &[usize]) -> Robj {
    let dim: Vec<i32> = dim.iter().map(|&extent| extent as i32).collect();
    vector.set_attrib("dim", dim).expect("the extents match the length");
    vector
}

/// An R matrix of `rows`.
pub fn by_row<R: AsRef<[f64]>>(rows: &[R]) -> Robj {
    let width = rows.first().map_or(0, |row| row.as_ref().len());
    let values: Vec<f64> =
        (0..width).flat_map(|k| rows.iter().map(move |row| row.as_ref()[k])).collect();
    array(&values, &[rows.len(), width])
}

pub fn matrix(values: &Array2<f64>) -> Robj {
    array(&values.t().iter().copied().collect::<Vec<_>>(), values.shape())
}

/// States as R numbers them.
pub fn from_one(states: impl IntoIterator<Item = usize>) -> Robj {
    states.into_iter().map(|state| state as i32 + 1).collect::<Vec<_>>().into()
}
