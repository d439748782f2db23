"""Files of any kind into an hourly cube."""
