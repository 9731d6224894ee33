//! Adds and removes members by cutting and splicing the text, so that every other byte stays.

mod braces;
mod editor;
mod items;
mod lines;
mod render;
mod style;

pub(crate) use editor::{Editor, Refusal, UNUSUAL};
pub(crate) use render::standalone;
