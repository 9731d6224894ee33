//! Which tools a caller gets, and how they are found and shown.

mod gate;
mod offer;
mod rules;
mod search;
mod trial;
mod views;
mod words;

pub use gate::{Access, Gate};
pub use offer::{Offer, SIGN_IN_TOOL, fresh_offers, may_prompt};
pub use rules::{Rules, check_rules, follow_prefix};
pub use search::Search;
pub use trial::{elicitation, test_server};
pub use views::{agent_caller, agent_view, server_view, status, tool_view};
