//! The one HTTP client: proxies, trust store and User-Agent.
