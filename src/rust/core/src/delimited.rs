//! Delimited text as rows of fields. Rows may differ in length, as titles and footnotes do.

use crate::error::{promised, room_for, Result};
use std::ops::Range;

/// A quoted field may run over this many line ends. More mean that a quote was left open.
const QUOTED_LINES: usize = 50;

pub struct Rows {
    /// All fields end to end, without their quotes and with single spaces.
    text: String,
    /// Where each field starts in `text`, and where the last ends.
    fields: Vec<u32>,
    /// Where each row starts in `fields`, and where the last ends.
    rows: Vec<u32>,
    /// Whether the reading stopped at a quote left open, in the row after the last.
    pub open_quote: bool,
}

impl Rows {
    /// A space as `delimiter` stands for any run of spaces and tabs.
    pub fn split(text: &str, delimiter: u8) -> Result<Self> {
        promised(delimiter.is_ascii() && text.len() < 1 << 31, "the text cannot be split")?;
        let lines = text.bytes().filter(|&byte| is_line_end(byte)).count() + 2;
        let fields = lines + text.bytes().filter(|&byte| byte == delimiter).count();
        room_for(text.len() / 8 + (fields + lines) / 2)?;
        let mut table = Self {
            text: String::with_capacity(text.len()),
            fields: Vec::with_capacity(fields),
            rows: Vec::with_capacity(lines),
            open_quote: false,
        };
        table.fields.push(0);
        table.rows.push(0);
        let mut scanner = Scanner { rest: text, delimiter };
        while !scanner.rest.is_empty() && !table.open_quote {
            table.open_quote = table.push_row(&mut scanner).is_none();
        }
        Ok(table)
    }

    fn push_row(&mut self, scanner: &mut Scanner) -> Option<()> {
        loop {
            let (field, quoted) = scanner.field()?;
            if quoted && field.contains('"') {
                push_squished(&mut self.text, &field.replace("\"\"", "\""));
            } else {
                push_squished(&mut self.text, field);
            }
            self.fields.push(self.text.len() as u32);
            if scanner.ends_row() {
                self.rows.push(self.fields.len() as u32 - 1);
                return Some(());
            }
        }
    }

    fn row(&self, row: usize) -> Range<usize> {
        self.rows[row] as usize..self.rows[row + 1] as usize
    }

    pub fn height(&self) -> usize {
        self.rows.len() - 1
    }

    pub fn width(&self) -> usize {
        (0..self.height()).map(|row| self.row(row).len()).max().unwrap_or(0)
    }

    /// `None` where the row is too short.
    pub fn field(&self, row: usize, column: usize) -> Option<&str> {
        let at = self.row(row).nth(column)?;
        self.text.get(self.fields[at] as usize..self.fields[at + 1] as usize)
    }
}

struct Scanner<'a> {
    rest: &'a str,
    delimiter: u8,
}

impl<'a> Scanner<'a> {
    fn ends_field(&self, byte: u8) -> bool {
        byte == self.delimiter || is_line_end(byte) || (self.delimiter == b' ' && byte == b'\t')
    }

    fn unpadded(&self, text: &'a str) -> &'a str {
        let tabs = self.delimiter != b'\t';
        text.trim_start_matches(|c| c == ' ' || (c == '\t' && tabs) || is_invisible(c))
    }

    /// The next field, and whether it was quoted; `None` if its quote is left open.
    /// A quote opens a field only at its start, so `5" disk` is plain, and so is `"A" Ltd`.
    fn field(&mut self) -> Option<(&'a str, bool)> {
        let text = self.unpadded(self.rest);
        let end = text.bytes().position(|byte| self.ends_field(byte)).unwrap_or(text.len());
        if let Some(inner) = text.strip_prefix('"') {
            let close = closing_quote(inner.as_bytes())?;
            let after = &inner[close + 1..];
            let after = if self.delimiter == b' ' { after } else { self.unpadded(after) };
            if after.bytes().next().is_none_or(|byte| self.ends_field(byte)) {
                self.rest = after;
                return Some((&inner[..close], true));
            }
            if close + 1 >= end {
                return None;
            }
        }
        self.rest = &text[end..];
        Some((&text[..end], false))
    }

    /// Passes over what follows a field.
    fn ends_row(&mut self) -> bool {
        let spaced = self.delimiter == b' ';
        let text = if spaced { self.unpadded(self.rest) } else { self.rest };
        let line = line_end(text.as_bytes());
        let ended = line > 0 || text.is_empty();
        self.rest = &text[if ended { line } else { usize::from(!spaced) }..];
        ended
    }
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// The length of the line end that starts `bytes`. Python on Windows writes the first kind.
fn line_end(bytes: &[u8]) -> usize {
    match bytes {
        [b'\r', b'\r', b'\n', ..] => 3,
        [b'\r', b'\n', ..] => 2,
        [b'\r' | b'\n', ..] => 1,
        _ => 0,
    }
}

/// The first quote that is not doubled.
fn closing_quote(bytes: &[u8]) -> Option<usize> {
    let (mut at, mut lines) = (0, 0);
    while lines <= QUOTED_LINES {
        at += bytes[at..].iter().position(|&byte| byte == b'"' || is_line_end(byte))?;
        match &bytes[at..] {
            [b'"', b'"', ..] => at += 2,
            [b'"', ..] => return Some(at),
            rest => (at, lines) = (at + line_end(rest), lines + 1),
        }
    }
    None
}

/// Byte-order marks, zero-width spaces, and the end-of-file mark of DOS.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

fn push_squished(text: &mut String, field: &str) {
    if field.bytes().all(|byte| byte.is_ascii_graphic()) {
        return text.push_str(field);
    }
    let (start, mut gap) = (text.len(), false);
    for c in field.chars().filter(|&c| !is_invisible(c)) {
        if !c.is_whitespace() {
            if gap && text.len() > start {
                text.push(' ');
            }
            text.push(c);
        }
        gap = c.is_whitespace();
    }
}
