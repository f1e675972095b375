//! The numerics of credithmm.
