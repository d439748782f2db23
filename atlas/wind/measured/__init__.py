"""Measured series, and MCP."""
