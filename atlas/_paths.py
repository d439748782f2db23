"""What every room knows of file names."""

import os

AnyPath = str | os.PathLike[str]

OUTPUT_MARKER = "windatlas.json"
"""The file that marks a folder as the output of a build."""
