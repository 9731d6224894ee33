//! MCP framing, transports and revisions, on both sides of the gateway.
