"""WAsP's files."""
