//! A small OAuth provider and MCP server, for trying Holdgate.
