"""How callers name files."""

import os

AnyPath = str | os.PathLike[str]
