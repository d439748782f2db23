"""A release in, products out. Private."""
