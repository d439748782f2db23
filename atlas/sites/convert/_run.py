"""Convert between the climate, grid and power curve files of WAsP, MASCOT and NEDO."""

import logging
import math
from dataclasses import replace

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas.formats._climate_file import CLIMATE_SUFFIXES
from atlas.formats._site import Datum
from atlas.formats.wasp._generalised import GENERALISED_SUFFIXES
from atlas.formats.wasp._pow import format_pow
from atlas.formats.wasp._turbine import CURVE_SUFFIXES, CURVE_TABLES, read_turbine
from atlas.formats.wasp._wtg import format_wtg
from atlas.sites._resource_file import RESOURCE_SUFFIXES
from atlas.sites.convert._climate import convert_climate, convert_generalised
from atlas.sites.convert._options import ConvertOptions
from atlas.sites.convert._report_types import ConvertedCurve, ConvertReport
from atlas.sites.convert._resource import convert_resource
from atlas.wind.energy._aep import curve_at_density

_logger = logging.getLogger(__name__)

_CURVES = (".pow", ".wtg")
_CLIMATES = (*CLIMATE_SUFFIXES, ".mwp")
_NEDO = (".dat", ".lzh", ".lha")
_WRITTEN = (*_CLIMATES, *RESOURCE_SUFFIXES, *GENERALISED_SUFFIXES, *_CURVES)


def convert_file(
    source: AnyPath,
    destination: AnyPath,
    *,
    point: str | None = None,
    crs: str | None = None,
    datum: Datum = "tokyo",
    height: float | None = None,
    air_density: float | None = None,
    power_curve: AnyPath | None = None,
    weibull_scale: float | AnyPath | None = None,
    weibull_shape: float | AnyPath | None = None,
    rotor_diameter: float | None = None,
) -> ConvertReport:
    """Convert a file to the format that the suffix of ``destination`` names.

    Climates (``.tab``, ``.omwc``, ``.mwt``, ``.mwp``, and NEDO's ``.dat`` as a source) and resource
    files (``.wrg``, ``.rsf``, ``.mrg``) convert to each other. So do ``.lib`` and ``.gwc``, and
    ``.pow`` and ``.wtg``. A curve in a table converts to those, with ``rotor_diameter`` (m).

    ``point`` picks a resource file's row by name or as "x,y", or places a climate at "x,y".
    ``crs`` is the projection of x and y where no ``.prj`` gives it, and ``datum`` is that of
    MASCOT's and NEDO's degrees. ``height`` (m) relabels a climate or a hub, and scales no speed.
    ``air_density`` (kg/m3) is for power density, production and curves. ``power_curve`` adds
    production to a ``.mwp`` or ``.mrg``. ``weibull_scale`` (m/s) and ``weibull_shape`` are numbers
    or mesh files for a NEDO rose; by default the mesh files beside it.

    Returns the ``files`` written, the kind of ``content``, and a few figures of it.
    """
    options = ConvertOptions(
        source,
        destination,
        point,
        crs,
        datum,
        height,
        air_density,
        power_curve,
        weibull_scale,
        weibull_shape,
        rotor_diameter,
    )
    _check_kinds(options)
    _refuse_idle_options(options)
    if options.kind in _CURVES:
        return _convert_curve(options)
    if options.kind in GENERALISED_SUFFIXES:
        return convert_generalised(options)
    if options.source_kind in RESOURCE_SUFFIXES and options.kind in RESOURCE_SUFFIXES:
        return convert_resource(options)
    return convert_climate(options)


def _check_kinds(options: ConvertOptions) -> None:
    if options.source_kind not in (*_WRITTEN, *CURVE_TABLES, *_NEDO):
        raise InputError(
            f"{options.source} is not named as a file that converts. Give one of "
            f"{' '.join(_WRITTEN)}, a power curve in a table, or a NEDO wind rose (.dat or .lzh). "
            "A measured series goes to: windatlas climate"
        )
    if options.kind not in _WRITTEN:
        raise InputError(
            f"{options.destination} does not name a format. End it in one of {' '.join(_WRITTEN)}."
        )
    if (options.source_kind in GENERALISED_SUFFIXES) != (options.kind in GENERALISED_SUFFIXES):
        raise InputError(
            f"{options.source}: a generalised climate holds for no real ground, so .lib and .gwc "
            "convert only to each other. One serves as a [[terrain.mast]] climate or a farm's "
            "--mast, and windatlas point writes one."
        )
    is_curve = options.source_kind in CURVE_SUFFIXES
    if is_curve != (options.kind in _CURVES):
        if options.source_kind in CURVE_TABLES:
            raise InputError(
                f"{options.source} is a table, which converts only as a power curve, to .pow or "
                ".wtg. A measured series goes to: windatlas climate"
            )
        choices = _CURVES if is_curve else (*_CLIMATES, *RESOURCE_SUFFIXES)
        raise InputError(
            f"{options.source} holds {'a power curve' if is_curve else 'wind'}, which a "
            f"{options.kind} file cannot. Convert it to one of {' '.join(choices)}."
        )


def _refuse_idle_options(options: ConvertOptions) -> None:
    """An option that changed nothing would let a user believe that it had."""
    from_grid, to_grid = (kind in RESOURCE_SUFFIXES for kind in (options.source_kind, options.kind))
    is_curve, grids = options.kind in _CURVES, from_grid and to_grid
    has_production = options.kind in (".mwp", ".mrg")
    useful = {
        "point": not is_curve and not grids,
        "crs": not is_curve,
        "height": not grids,
        "air_density": is_curve or has_production or (to_grid and not from_grid),
        "power_curve": has_production,
        "rotor_diameter": is_curve or has_production,
        "weibull_scale": options.source_kind in _NEDO,
        "weibull_shape": options.source_kind in _NEDO,
    }
    for name, has_use in useful.items():
        is_idle = not has_use or options.kind in GENERALISED_SUFFIXES
        if getattr(options, name) is not None and is_idle:
            raise InputError(
                f"--{name.replace('_', '-')} has no meaning from {options.source_kind} to "
                f"{options.kind}. Leave it out."
            )


def _convert_curve(options: ConvertOptions) -> ConvertedCurve:
    turbine = read_turbine(options.source, options.rotor_diameter)
    if math.isnan(turbine.rotor_diameter):
        raise InputError(f"{options.source} gives no rotor diameter. Pass --rotor-diameter.")
    if options.height is not None:
        turbine = replace(turbine, hub_height=options.height)
    if options.air_density is not None:
        turbine = replace(turbine, curves=(curve_at_density(turbine, options.air_density),))
    if options.kind == ".pow" and len(turbine.curves) > 1:
        turbine = replace(turbine, curves=(turbine.nearest_curve(),))
        _logger.info(
            f"A .pow file holds one table: that for {turbine.curves[0].density:g} kg/m3. "
            "Pass --air-density for another."
        )
    files = options.write(format_pow(turbine) if options.kind == ".pow" else format_wtg(turbine))
    return {
        **options.report(files),
        "content": "power curve",
        "rated_kw": turbine.rated_kw,
        "air_densities": [curve.density for curve in turbine.curves],
    }
