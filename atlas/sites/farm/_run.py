"""The energy of a wind farm."""

from collections.abc import Mapping, Sequence

import numpy as np

from atlas._paths import AnyPath
from atlas.formats._site import Datum
from atlas.sites._arguments import Paths, as_list
from atlas.sites.farm._files import check_farm_outputs, flow_cache, write_farm_outputs
from atlas.sites.farm._hubs import Hubs
from atlas.sites.farm._layout import read_layout
from atlas.sites.farm._options import FarmOptions
from atlas.sites.farm._report import farm_report
from atlas.sites.farm._report_types import FarmReport
from atlas.sites.farm._resource import hubs_from_resources, hubs_of_rows
from atlas.sites.farm._result import Farm
from atlas.wind.energy._aep import HOURS_PER_YEAR, DensityCorrection


def farm_energy(
    *,
    layout: AnyPath | None = None,
    power_curve: Paths = (),
    resource: Paths = (),
    atlas: AnyPath | None = None,
    mast: AnyPath | None = None,
    mast_position: tuple[float, float] | None = None,
    dem: AnyPath | None = None,
    flow: AnyPath | None = None,
    roughness: float | AnyPath | None = None,
    crs: str | None = None,
    datum: Datum = "tokyo",
    hub_height: float | None = None,
    rotor_diameter: float | None = None,
    shear: float | None = None,
    wake_decay: float | Sequence[float] | None = 0.075,
    air_density: float | None = None,
    density_correction: DensityCorrection = "speed",
    availability: float = 1.0,
    losses_percent: float = 0.0,
    hours_per_year: float = HOURS_PER_YEAR,
    variability_percent: float | None = None,
    simulation_error_percent: float | None = None,
    output: Paths = (),
    model: str = "linear",
    cell_size: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    canopy_height: float | AnyPath | None = None,
    land_cover: AnyPath | None = None,
    land_cover_table: AnyPath | None = None,
    stability: str = "standard",
    model_cell_size: float | None = None,
    uncertainty_percent: Mapping[str, float] | None = None,
) -> FarmReport:
    """Gross and net energy of a farm and of each turbine, with Katic wakes.

    Turbines come from ``layout``, a table with x and y (m, in ``crs``) or lat and lon, and
    optionally name, hub_height and type; a type names one of the ``power_curve`` files. A curve
    given as a table needs ``rotor_diameter`` (m), or such a column in the layout. The wind
    comes from one of ``resource`` (``.rsf``, ``.wrg`` or ``.mrg``; a ``.rsf`` needs no layout),
    ``atlas`` (a build's output) and ``mast`` (``.tab``, ``.omwc``, ``.mwt`` in ``datum``, or over
    terrain a generalised ``.lib`` or ``.gwc``). With ``dem`` or ``flow``, and ``roughness`` (m, or
    a file), the last two go through IRA; ``mast_position`` (x, y) then overrides the place in the
    mast's file. With ``model="rans"`` the flow over ``dem`` is non-linear, on cells of
    ``cell_size`` (m; half the lowest height by default) and on ``workers`` or a ``scheduler`` as in
    ``build_atlas``. It is kept in ``farm.cache``, with the first output. ``canopy_height``,
    ``land_cover``, ``land_cover_table``, ``stability`` and a mast's ``model_cell_size`` are as in a
    job's [terrain].

    ``hub_height`` (m) serves where the layout gives none, and the exponent ``shear`` reaches hubs
    at heights that the wind does not cover. ``wake_decay`` is one value, one for each sector, or
    None for no wakes. ``air_density`` (kg/m3) is by default the atlas's, else 1.225. Net energy is
    what wakes, ``availability`` (a share) and ``losses_percent`` leave. P75 to P99 need
    ``variability_percent``, and take ``simulation_error_percent`` and the parts in
    ``uncertainty_percent`` (measurement, flow, height, power_curve, losses). An atlas brings
    its own.

    Each ``output`` is a ``.csv``, ``.json``, ``.kml``, ``.mwp``, ``.mwt``, ``.png``, ``.svg`` or
    ``.pdf`` file, or a folder for every kind. In the report, what is unknown is NaN.
    """
    outputs = _distinct(output)
    options = FarmOptions(
        layout=layout,
        power_curves=_distinct(power_curve),
        resources=_distinct(resource),
        atlas=atlas,
        mast=mast,
        mast_position=mast_position,
        dem=dem,
        flow=flow,
        roughness=roughness,
        crs=crs,
        datum=datum,
        hub_height=hub_height,
        rotor_diameter=rotor_diameter,
        shear=shear,
        wake_decay=None if wake_decay is None else tuple(np.ravel(wake_decay).tolist()),
        air_density=air_density,
        density_correction=density_correction,
        availability=availability,
        losses_percent=losses_percent,
        hours_per_year=hours_per_year,
        variability_percent=variability_percent,
        simulation_error_percent=simulation_error_percent,
        model=model,
        cell_size=cell_size,
        workers=workers,
        scheduler=scheduler,
        flow_cache=flow_cache(outputs),
        canopy_height=canopy_height,
        land_cover=land_cover,
        land_cover_table=land_cover_table,
        stability=stability,
        model_cell_size=model_cell_size,
        uncertainty_percent=uncertainty_percent or {},
    )
    check_farm_outputs(outputs, options)
    farm = Farm.solve(options, _hubs(options))
    report = farm_report(farm)
    return {**report, "files": write_farm_outputs(outputs, farm, report)}


def _distinct(paths: Paths) -> tuple[AnyPath, ...]:
    return tuple(dict.fromkeys(as_list(paths)))


def _hubs(options: FarmOptions) -> Hubs:
    if not options.layout:
        return hubs_of_rows(options)
    layout = read_layout(options.layout, options)
    if options.resources:
        return hubs_from_resources(options, layout)
    # These bring xarray and the flow model, which a resource file does without.
    from atlas.sites.farm._reference import hubs_from_atlas, hubs_from_mast

    if options.mast:
        return hubs_from_mast(options, layout, options.mast)
    return hubs_from_atlas(options, layout, options.atlas or "")
