//! The gateway: store, sign-in coordinator, connections and HTTP server.
