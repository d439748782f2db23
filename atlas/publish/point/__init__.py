"""One cell's report and files."""
