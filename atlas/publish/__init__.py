"""A release in, products out."""
