"""How each place's power follows from the hours of a cell of the source."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from atlas.publish._stores import StoreReader, pick
from atlas.sites.production._places import Place
from atlas.store._manifest import EnergySummary
from atlas.store._results import Fields
from atlas.wind.climate._sectors import sector_centres
from atlas.wind.climate._within_bins import ATLAS_TABLE_VARIABLES, ENERGY_EDGES, atlas_table
from atlas.wind.energy._aep import curve_at_density
from atlas.wind.energy._power_curve import PowerCurve
from atlas.wind.energy._series import sector_ratios, speed_scale_for, turning_between
from atlas.wind.energy._wakes import Rotors, free_power, ratios_of, waked_power

WAKE_SECTORS = 72
_FACTORS = "long_term_factor", "calibration_factor"
_PLACES_AT_ONCE = 1024


class Site(NamedTuple):
    cell: int
    height: float
    """With the cell: the atlas's wind that it follows."""
    years: tuple[int, ...]
    """Those that count there."""
    gains: np.ndarray
    turning: np.ndarray
    """Both by the source's sector: the hub's speed over the source's, and degrees clockwise."""
    curve: PowerCurve
    units: float
    mean_kw: float
    """What the climate promises of one turbine, before wakes and losses."""
    adjustment: float
    """The part of the gains that brings the energy to the release's."""
    wake_kw: np.ndarray | None = None
    """What wakes take, on (one of ``WAKE_SECTORS``, bin of ``ENERGY_EDGES``)."""


def _site(
    place: Place, height: float, cell: Fields, years: np.ndarray, energy: EnergySummary
) -> Site:
    table, sectors = cell["table"], len(cell["table"])
    curve = curve_at_density(place.turbine, place.density, energy["density_correction"])
    gains = np.full(sectors, place.mean_speed / (cell["mean_speed"] or 1.0))
    turning = np.zeros(sectors)
    gross_kw = 1e5 * place.aep / (100 - energy["loss_percent"]) / energy["hours_per_year"]
    adjustment = 1.0
    counted = tuple(years[np.isfinite(cell["annual_maximum_speed"])].tolist())
    if counted and place.frequency is not None and place.sector_means is not None:
        turning = turning_between(table.sum(axis=1), place.frequency)
        gains = sector_ratios(table, ENERGY_EDGES, place.sector_means, turning)
        if gross_kw > 0:
            adjustment = speed_scale_for(gross_kw, curve, table, ENERGY_EDGES, gains)
    if np.isnan(gross_kw):
        gross_kw = float((table * curve.bin_power(gains[:, None] * ENERGY_EDGES)).sum())
    # The atlas's tables are of the source's speeds times these.
    gains = gains * adjustment * math.prod(float(cell.get(name, 1.0)) for name in _FACTORS)
    return Site(
        place.cell, height, counted, gains, turning, curve, place.units, gross_kw, adjustment
    )


def sites_of(places: Sequence[Place], atlas: StoreReader, energy: EnergySummary) -> list[Site]:
    """Each follows the atlas's height that is nearest to its own."""
    levels = np.abs(np.log([[one.height] for one in places] / np.array(atlas.heights))).argmin(
        axis=1
    )
    names = *ATLAS_TABLE_VARIABLES, *_FACTORS, "mean_speed", "annual_maximum_speed"
    years, sites = atlas.dataset["year"].values, {}
    for level in np.unique(levels).tolist():
        own = np.flatnonzero(levels == level)
        for some in np.array_split(own, len(own) // _PLACES_AT_ONCE + 1):
            cells = atlas.cells(names, level, np.array([places[n].cell for n in some]))
            cells["table"] = atlas_table(cells.__getitem__)
            for at, n in enumerate(some.tolist()):
                sites[n] = _site(places[n], atlas.heights[level], pick(cells, at), years, energy)
    return [sites[n] for n in range(len(places))]


def with_wakes(
    sites: list[Site], places: Sequence[Place], metres: np.ndarray, decay: float
) -> Iterator[Site]:
    """``metres`` are x and y on (2, turbine), with y to true north."""
    heights, diameters = np.transpose([(one.height, one.turbine.rotor_diameter) for one in places])
    rotors = Rotors(metres[0], metres[1], heights, diameters, [site.curve for site in sites])
    means = np.array([[one.mean_speed] * WAKE_SECTORS for one in places])
    for n, place in enumerate(places):
        if (own := place.sector_means) is not None:
            means[n] = np.interp(
                sector_centres(WAKE_SECTORS), sector_centres(len(own)), own, period=360
            )
    waked = waked_power(rotors, ratios_of(means), ENERGY_EDGES, decay)[0]
    for site, free, own in zip(sites, free_power(rotors.curves, ENERGY_EDGES), waked, strict=True):
        yield site._replace(wake_kw=(free - own).astype(np.float32))
