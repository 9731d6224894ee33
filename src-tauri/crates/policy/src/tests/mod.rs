mod callers;
mod changes;
mod copies;
mod credentials;
mod pins;
mod plans;
mod rules;
mod scene;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run, so that a failure is never a matter of luck.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(4653), failure_persistence: None, ..Config::default() }
}
