"""Regional wind atlases from decades of hourly mesh wind.

The names in ``atlas.__all__`` are the whole public API. Modules that begin with an underscore are
private.
"""

import lazy_loader

# Names load on first use, so that the command line answers before NumPy and Dask are imported.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
