//! The bytes of a text file, as columns of text.

use crate::convert::wrong;
use crate::guard::tasks;
use crate::output::{record, Output, Reply};
use crate::shield;
use credithmm_core::{delimited::Rows, error::Result};
use extendr_api::Robj;

/// `None` unless the bytes are UTF-8 without a zero, which R's strings cannot hold.
fn as_text(bytes: &Robj) -> Option<&str> {
    std::str::from_utf8(bytes.as_raw_slice().filter(|bytes| !bytes.contains(&0))?).ok()
}

tasks!(
    mod delimited;

    fn is_utf8(bytes: Robj) -> Result<bool> {
        Ok(as_text(&bytes).is_some())
    }

    /// There are no `columns` if a quote is left open, or if they would exceed `max_cells`.
    fn split_fields(bytes: Robj, delimiter: usize, max_cells: usize) -> Reply {
        let text = as_text(&bytes).ok_or_else(|| wrong("bytes", "text"))?;
        let rows = Rows::split(text, delimiter as u8)?;
        let (height, width) = (rows.height(), rows.width());
        let wanted = !rows.open_quote && height.saturating_mul(width) <= max_cells;
        let column = |k| shield::optional_texts(height, |row| rows.field(row, k)).map(Output::Made);
        let columns = (0..if wanted { width } else { 0 }).map(column).collect::<Result<_>>()?;
        let columns = Output::List(columns);
        Ok(record!(columns = columns, height = height, width = width, open_quote = rows.open_quote))
    }
);
