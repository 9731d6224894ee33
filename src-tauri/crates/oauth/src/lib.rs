//! OAuth discovery, registration and grants.
