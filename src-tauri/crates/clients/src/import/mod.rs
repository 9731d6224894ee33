//! Plans an import: which servers the sources have, and which of them Holdgate lacks.

mod merge;
mod plan;
mod sameness;
#[cfg(test)]
mod tests;

pub(crate) use plan::are_stored;
pub use plan::{Choices, Import, Plan};
