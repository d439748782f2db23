"""Hub climates from a mast or an atlas: through IRA over terrain, or as they are without."""

from dataclasses import replace

import numpy as np

from atlas._errors import InputError
from atlas._paths import AnyPath, suffix_of
from atlas.formats._climate_file import read_climate
from atlas.formats._site import Site
from atlas.formats.wasp._generalised import GENERALISED_SUFFIXES, read_generalised
from atlas.sites._arguments import check_range, number_or_path
from atlas.sites._projection import Projection
from atlas.sites.farm._atlas import AtlasAtHubs
from atlas.sites.farm._hubs import SAME_HEIGHT, Hubs
from atlas.sites.farm._layout import Layout
from atlas.sites.farm._options import FarmOptions
from atlas.stages.terrain._points import (
    DEFAULT_MODEL_CELL,
    Ground,
    GroundSettings,
    Mast,
    PointClimates,
    Solving,
    climates_from_atlas,
    climates_from_mast,
    generalised_notes,
    model_cell_notes,
    open_ground,
)
from atlas.store._open import find_release, open_atlas
from atlas.wind.climate._table import ClimateTable
from atlas.wind.flow._forest import TALLEST_TREE
from atlas.wind.flow._roughness import MAX_ROUGHNESS
from atlas.wind.flow._transfer import Climates, scaled
from atlas.wind.geometry._crs import in_degrees

_NO_TERRAIN = "The local terrain is left out: {}. Pass --dem or --flow unless the site is flat."
_FROM_MEANS = "{} scale the whole year's climate to the atlas's mean speeds."
_OLD_ATLAS = " This release lacks the months' own climates: build it again to have them."
_OWN_CAVEATS = ("no_simulation_error", "no_model_part", "unconverged_flow", "stability")
"""The report has its own words for these, or its own flow."""


def _hubs_from_generalised(options: FarmOptions, layout: Layout, path: AnyPath) -> Hubs:
    if not options.has_terrain or options.shear is not None or options.model_cell_size:
        raise InputError(
            f"{path} is a generalised climate, which holds for no real ground. Pass the site's "
            "with --dem or --flow, and no --shear or --model-cell-size."
        )
    (climate, site), heights = read_generalised(path), layout.heights_or_suggested()
    ground, projection, metres = _on_ground(options, layout)
    mast = Mast.of_generalised(climate, metres[0, 0], metres[1, 0], heights[0], str(path))
    climates = _from_mast(options, layout, ground, metres, mast)
    if site.is_placed and projection:
        away = metres.T - projection.to_metres(site.latitude, site.longitude)
        climates.warnings.extend(generalised_notes(path, np.hypot(*away.T).min()))
    return _over_terrain(layout, climates, projection, metres, heights)


def _from_mast(
    options: FarmOptions, layout: Layout, ground: Ground, metres: np.ndarray, mast: Mast
) -> PointClimates:
    heights, names = layout.heights_or_suggested(), _labels(layout)
    return climates_from_mast(
        ground, metres[0], metres[1], heights, mast, names=names, solving=_solving(options)
    )


def hubs_from_mast(options: FarmOptions, layout: Layout, path: AnyPath) -> Hubs:
    if suffix_of(path) in GENERALISED_SUFFIXES:
        return _hubs_from_generalised(options, layout, path)
    table, site = read_climate(path, datum=options.datum)
    if site.height <= 0:
        raise InputError(f"{path} gives the mast's height as 0 m. Correct it in the file.")
    heights = layout.heights_or_suggested()
    if not options.has_terrain:
        tables = _sheared(layout, table, site.height, heights, options.shear)
        notes = [_NO_TERRAIN.format("every turbine has the mast's climate")]
        return Hubs(layout, tables, *layout.in_local_metres(), heights, "true", notes=notes)
    ground, projection, metres = _on_ground(options, layout)
    x, y = _mast_metres(options, site, ground, projection)
    size = options.model_cell_size or site.cell_size
    notes = [*model_cell_notes(path, site.is_modelled, size, "--model-cell-size")]
    size = size or (DEFAULT_MODEL_CELL if site.is_modelled else None)
    mast = Mast(table, x, y, site.height, options.shear, size)
    climates = _from_mast(options, layout, ground, metres, mast)
    climates.warnings.extend(notes)
    return _over_terrain(layout, climates, projection, metres, heights)


def hubs_from_atlas(options: FarmOptions, layout: Layout, path: AnyPath) -> Hubs:
    release, heights = find_release(path), layout.heights_or_suggested()
    atlas = open_atlas(release.location.url)
    caveats = [text for key, text in release.manifest["caveats"].items() if key not in _OWN_CAVEATS]
    if options.has_terrain:
        ground, projection, metres = _on_ground(options, layout)
        climates = climates_from_atlas(
            ground,
            metres[0],
            metres[1],
            heights,
            atlas,
            names=_labels(layout),
            solving=_solving(options),
        )
        hubs = _over_terrain(layout, climates, projection, metres, heights)
        cells = AtlasAtHubs.of(atlas, layout, hubs.degrees, heights)
    else:
        metres, degrees = layout.in_local_metres()
        cells = AtlasAtHubs.of(atlas, layout, degrees, heights)
        tables, notes = cells.tables(options.shear)
        notes.insert(0, _NO_TERRAIN.format("climates are interpolated between the atlas's cells"))
        hubs = replace(
            Hubs(layout, tables, metres, degrees, heights, "true", notes=notes),
            air_density=cells.at_hubs("air_density"),
            variability_percent=cells.at_hubs("interannual_std_percent"),
        )
    has_months = "monthly_frequency" in atlas
    note = _FROM_MEANS.format("Hours" if has_months else "Months and hours")
    return replace(
        hubs,
        tables=cells.with_periods(hubs.tables),
        budget=release.budget,
        notes=[*caveats, *hubs.notes, note + _OLD_ATLAS * (not has_months)],
    )


def _solving(options: FarmOptions) -> Solving:
    return Solving(options.workers, options.scheduler, options.flow_cache)


def _labels(layout: Layout) -> list[str]:
    return [f"{layout.path}: turbine {layout.label(index)}" for index in range(len(layout))]


def _sheared(
    layout: Layout, table: ClimateTable, own: float, heights: np.ndarray, shear: float | None
) -> list[ClimateTable]:
    differs = np.abs(heights - own) > SAME_HEIGHT
    if not differs.any():
        return [table] * len(layout)
    if shear is None:
        index = int(differs.argmax())
        raise layout.error(
            index,
            f"has its hub at {heights[index]:g} m, and the mast's climate is at {own:g} m. "
            "Pass --shear with the site's exponent, such as 0.14, or the terrain as --dem.",
        )

    def lifted(block: ClimateTable, height: float) -> ClimateTable:
        factor = np.array([(height / own) ** shear])
        blocks = {period: lifted(inner, height) for period, inner in block.blocks.items()}
        return replace(scaled(Climates.of_table(block), factor).as_table(0), blocks=blocks)

    by_height = {height: lifted(table, height) for height in set(heights)}
    return [by_height[height] for height in heights]


def _on_ground(
    options: FarmOptions, layout: Layout
) -> tuple[Ground, Projection | None, np.ndarray]:
    given = {"dem": options.dem, "flow": options.flow, **options.surface}
    for name, most in (("roughness", MAX_ROUGHNESS), ("canopy_height", TALLEST_TREE)):
        given[name] = value = number_or_path(given[name])
        if isinstance(value, int | float):
            check_range(f"--{name.replace('_', '-')}", value, 0, most, " m")
    for name, value in given.items():
        if not str(value).strip():
            raise InputError(f"--{name.replace('_', '-')} is empty. Name a file, or leave it out.")
    given |= {"crs": options.crs, "stability": options.stability}
    rans = {"model": "rans", "cell_size": options.cell_size} if options.model == "rans" else {}
    ground = open_ground(GroundSettings.model_validate({**given, **rans}))
    owner, degrees = options.flow or options.dem, layout.in_degrees()
    if degrees is not None and ground.frame.crs:
        ground = ground.centred_on(degrees[1, 0], degrees[0, 0])
    projection = Projection.of(ground.frame.crs, owner) if ground.frame.crs else None
    metres = layout.in_metres(projection, owner)
    return ground, projection, _from_terrains_own(ground, metres) if degrees is None else metres


def _from_terrains_own(ground: Ground, metres: np.ndarray) -> np.ndarray:
    """x and y with no CRS are in the DEM's; for a DEM in degrees, in its UTM zone."""
    own = ground.given_crs
    return metres if in_degrees(own) else np.array(ground.frame.from_crs(own, *metres))


def _mast_metres(
    options: FarmOptions, site: Site, ground: Ground, projection: Projection | None
) -> np.ndarray:
    if options.mast_position:
        position, own = options.mast_position, options.projection
        if own and projection:
            return projection.to_metres(*own.to_degrees(*position))
        return _from_terrains_own(ground, np.array(position))
    if not (site.is_placed and projection):
        raise InputError(
            f"{options.mast} gives no latitude and longitude that the terrain's coordinates can "
            "take. Pass --mast-position X Y, in the layout's metres."
        )
    return projection.to_metres(site.latitude, site.longitude)


def _over_terrain(
    layout: Layout,
    climates: PointClimates,
    projection: Projection | None,
    metres: np.ndarray,
    heights: np.ndarray,
) -> Hubs:
    return Hubs(
        layout,
        climates.tables,
        metres,
        projection.to_degrees(*metres) if projection else layout.degrees,
        heights,
        north="grid",
        elevation=climates.elevation,
        air_density=climates.air_density,
        variability_percent=climates.variability_percent,
        notes=list(climates.warnings),
        flow_extras=climates.extras,
    )
