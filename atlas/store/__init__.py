"""Tallies, releases, manifests and locks, on a disk or an object store."""
