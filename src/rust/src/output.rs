//! What a task returns. The guard makes the R value, once the work is done.

use credithmm_core::error::Result;
use credithmm_core::model::Block;
use credithmm_core::optimise::{Axes, Information};
use extendr_api::Robj;
use ndarray::Array2;

pub enum Output {
    Numbers(Vec<f64>),
    Integers(Vec<i32>),
    Flags(Vec<bool>),
    Texts(Vec<String>),
    List(Vec<Output>),
    Record(Vec<&'static str>, Vec<Output>),
    /// The first index runs fastest.
    Array(Box<Output>, Vec<usize>),
    Made(Robj),
}

pub type Reply = Result<Output>;

/// A named list.
macro_rules! record {
    ($($name:ident = $value:expr),*) => {
        $crate::output::Output::Record(vec![$(stringify!($name)),*], vec![$($value.into()),*])
    };
}
pub(crate) use record;

macro_rules! outputs {
    ($($from:ty: |$value:pat_param| $output:expr;)*) => {$(
        impl From<$from> for Output {
            fn from($value: $from) -> Self {
                $output
            }
        }
    )*};
}

outputs! {
    (): |()| Self::Made(().into());
    f64: |number| Self::Numbers(vec![number]);
    usize: |count| Self::Numbers(vec![count as f64]);
    bool: |flag| Self::Flags(vec![flag]);
    &str: |text| Self::Texts(vec![text.into()]);
    Vec<f64>: |numbers| Self::Numbers(numbers);
    Vec<bool>: |flags| Self::Flags(flags);
    Vec<String>: |texts| Self::Texts(texts);
    Array2<f64>: |matrix| array(matrix.t().iter().copied().collect(), matrix.shape());
}

pub fn list<T: Into<Output>>(entries: impl IntoIterator<Item = T>) -> Output {
    Output::List(entries.into_iter().map(Into::into).collect())
}

pub fn array(values: Vec<f64>, dim: &[usize]) -> Output {
    Output::Array(Box::new(values.into()), dim.to_vec())
}

/// A matrix of `rows`.
pub fn by_row<R: AsRef<[f64]>>(rows: &[R]) -> Output {
    let width = rows.first().map_or(0, |row| row.as_ref().len());
    let columns = (0..width).flat_map(|k| rows.iter().map(move |row| row.as_ref()[k]));
    array(columns.collect(), &[rows.len(), width])
}

/// States as R numbers them.
pub fn from_one(states: impl IntoIterator<Item = usize>) -> Output {
    Output::Integers(states.into_iter().map(|state| state as i32 + 1).collect())
}

/// The position, from 1, of each flat parameter. Each block is an array with its extents reversed.
pub fn positions<const N: usize>(layout: [Block; N]) -> Output {
    let mut next = 1..;
    let block = |(name, mut extents): Block| {
        let positions = next.by_ref().take(extents.iter().product()).map(f64::from).collect();
        extents.reverse();
        (name, if extents.len() > 1 { array(positions, &extents) } else { positions.into() })
    };
    let (names, blocks) = layout.into_iter().map(block).unzip();
    Output::Record(names, blocks)
}

/// `width` is the length of the flat parameters.
pub fn curvature(information: Option<Information>, width: usize) -> Output {
    let Some(Information { matrix, above, below }) = information else { return ().into() };
    let size = above.len() / width;
    let (above, below) = (array(above, &[width, size]), array(below, &[width, size]));
    let matrix = Array2::from_shape_fn((size, size), |(i, j)| matrix[i * size + j]);
    match Axes::if_firm(&matrix) {
        Some(Axes { directions, curvatures }) => {
            record!(axes = directions, curvatures = curvatures, above = above, below = below)
        }
        None => record!(matrix = matrix, above = above, below = below),
    }
}
