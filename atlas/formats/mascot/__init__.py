"""MASCOT's and NEDO's files."""
