//! Changing and saving the configuration. Reading takes no lock; a [`Draft`] changes it.

mod draft;
mod exposed;
mod keeper;
mod names;
mod tables;

pub use draft::Draft;
pub use exposed::hide_exposed_secrets;
pub use keeper::ConfigKeeper;
pub use names::check_name;
pub use tables::LoadError;
