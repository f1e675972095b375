//! Converts between R and the core.
use extendr_api::prelude::*;

extendr_module! {
    mod credithmm;
}
