"""One module for each file format, reader beside writer."""
