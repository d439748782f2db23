"""Power through all of a release's years."""

from atlas._errors import InputError
from atlas._paths import AnyPath
from atlas._words import year_ranges
from atlas.cluster._runner import open_cluster
from atlas.formats.text._safe import one_line
from atlas.publish._destination import destination
from atlas.sites._arguments import Paths, as_list, check_range
from atlas.sites.farm._layout import read_layout
from atlas.sites.production._files import SUFFIXES, write_series
from atlas.sites.production._places import Places
from atlas.sites.production._report import ProductionReport
from atlas.sites.production._result import produce
from atlas.sites.production._subjects import Subject, layout_subject, point_subject
from atlas.sites.production._turbines import ReleaseLayoutOptions, turbines_of
from atlas.store._destination import check_destination
from atlas.store._open import find_release


def production_series(
    output: AnyPath,
    *,
    lat: float | None = None,
    lon: float | None = None,
    layout: AnyPath | None = None,
    area: str | None = None,
    all_areas: bool = False,
    height: float | None = None,
    turbine: int | None = None,
    crs: str | None = None,
    rotor_diameter: float | None = None,
    wake_decay: float | None = 0.075,
    lull_percent: float = 10.0,
    release: str | int | None = None,
    files: Paths = (),
    workers: int | None = None,
    scheduler: str | None = None,
) -> ProductionReport:
    """Power at each of the source's time steps, over all of a release's years.

    Give one of: ``lat`` and ``lon`` (degrees); a ``layout``, read as by ``farm_energy`` with
    ``crs`` and ``rotor_diameter``, whose types name the job's turbines; the name of a potential
    ``area``; and ``all_areas``. ``height`` (m) is the hub's at a point, and where a layout gives
    none. ``turbine`` is a point's, by its number in the job. A layout has Katic wakes, unless
    ``wake_decay`` is None. Terrain, density, calibration and losses are the release's.

    Each of ``files`` is a ``.csv`` or ``.nc``. The report has the duration curve, and the longest
    lulls: spells below ``lull_percent`` of the capacity. The source must still be in its place.
    """
    is_area = area is not None or all_areas
    given = [lat is not None or lon is not None, layout is not None, area is not None, all_areas]
    if sum(given) != 1 or (lat is None) != (lon is None):
        raise InputError("Pass one of: --lat with --lon, --layout, --area and --all-areas.")
    unused = {
        "--height": is_area and height,
        "--turbine": lat is None and turbine,
        "--crs": not layout and crs,
        "--rotor-diameter": not layout and rotor_diameter,
    }
    if flag := next(filter(unused.get, unused), None):
        raise InputError(f"{flag} does not apply to what is asked for. Leave it out.")
    check_range("--height", height, 2, 500, " m")
    check_range("--lull-percent", lull_percent, 0.01, 100, " %")
    chosen = find_release(output, release)
    found, targets = Places(chosen, turbines_of(chosen)), as_list(files)
    located = [destination(path, SUFFIXES, chosen) for path in targets]
    if layout is not None:
        decays = None if wake_decay is None else (wake_decay,)
        options = ReleaseLayoutOptions(
            crs=crs,
            hub_height=height,
            rotor_diameter=rotor_diameter,
            wake_decay=decays,
            release=chosen,
            own=found.turbines,
        )
        rows = read_layout(layout, options)
        for path in targets:
            check_destination(path, {layout, *rows.curve_files})
        subject = layout_subject(found, rows)
    elif lat is not None and lon is not None:
        subject = point_subject(found, lat, lon, height, 1 if turbine is None else turbine)
    else:
        subject = Subject("area", "All areas" if area is None else area, found.of_area(area), [])
    with open_cluster(workers, scheduler) as runner:
        series, report = produce(found, subject, wake_decay, lull_percent, runner)
    years = year_ranges(chosen.manifest["years"]["used"])
    about = one_line(f"{report['title']}, release {chosen.id}: {subject.text}, {years}.")
    for file in located:
        write_series(file, series, " ".join([about, *report["caveats"], *report["warnings"]]))
    return {**report, "files": [*map(str, located)]}
