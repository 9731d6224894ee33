//! Reads and edits the configuration files of MCP clients.
