//! Types of Holdgate's REST API and events, and a client for them.
