"""Encodings, tables, numbers and dates."""
