"""From the sites' sums to the series and its report."""

from collections.abc import Iterator

import numpy as np

from atlas._errors import InputError
from atlas._tasks import Runner
from atlas._words import counted
from atlas.cluster._worker_check import require_seen
from atlas.formats.text._safe import one_line
from atlas.publish._hourly import atlas_in_source, step_ranges
from atlas.sites.production._places import Places
from atlas.sites.production._report import (
    ProductionReport,
    Series,
    TurbinePower,
    by_year,
    duration_curve,
    longest_lulls,
)
from atlas.sites.production._sites import sites_of, with_wakes
from atlas.sites.production._subjects import Subject
from atlas.sites.production._task import Sums, sum_power, weight_of
from atlas.wind.climate._annual import ratio

_LEAST_COVER = 0.9
"""The share of the expected energy that must have wind at a step for it not to be a gap."""
_MOST_DIFFERENCE, _MOST_ADJUSTMENT = 0.5, 5.0
"""In %, without a warning."""
_OF_UNCERTAINTY = ("no_simulation_error", "no_model_part", "single_year")


def _columns(
    sums: Sums, cover: np.ndarray, net_share: float, has_wakes: bool
) -> dict[str, np.ndarray]:
    scale = np.where(cover >= _LEAST_COVER, ratio(net_share, cover), np.nan)
    wakes = {"wake_loss_kw": (sums.free_kw - sums.waked_kw) * scale} if has_wakes else {}
    speed = np.where(np.isnan(scale), np.nan, ratio(sums.speed, sums.weight))
    return {"power_kw": sums.waked_kw * scale, **wakes, "wind_speed": speed}


def _turbine_rows(subject: Subject, sums: Sums, mwh_a_kw: float) -> Iterator[TurbinePower]:
    for (name, area), place, (free, waked, steps) in zip(
        subject.turbines, subject.places, sums.by_site.tolist(), strict=False
    ):
        yield {
            "name": name,
            "hub_height": float(place.height),
            "terrain_area": area,
            "aep_mwh": mwh_a_kw * waked / max(steps, 1),
            "wake_loss_percent": 100 * (1 - waked / free) if free else 0.0,
        }


def _warnings(difference: float, adjustment: float, scaled_steps: int) -> Iterator[str]:
    if abs(difference) > _MOST_DIFFERENCE:
        yield (
            f"The series' energy differs from the release's by {difference:+.2f} %. If the source "
            "has changed since, build again; otherwise its samples are too few or have many gaps."
        )
    if abs(adjustment) > _MOST_ADJUSTMENT:
        yield (
            f"Speeds were scaled by {adjustment:+.1f} % to meet the release's energy. The "
            "terrain's climate is unlike the source's, so trust the timing less than the mean."
        )
    if scaled_steps:
        yield f"At {counted(scaled_steps, 'step')} a few cells lack wind, and the others stand in."


def produce(
    found: Places, subject: Subject, wake_decay: float | None, lull_percent: float, runner: Runner
) -> tuple[Series, ProductionReport]:
    release, atlas, places = found.release, found.stores[0], subject.places
    energy, used = release.turbines[0], release.manifest["years"]["used"]
    source, window = atlas_in_source(release, atlas.mesh)
    years = dict(zip(used, step_ranges(source, release, used), strict=True))
    sites = sites_of(places, atlas, energy)
    if subject.metres is not None and wake_decay:
        sites = list(with_wakes(sites, places, subject.metres, wake_decay))
    with require_seen(runner, [source.reader(*years[used[-1]]).probe]):
        sums, weights = sum_power(source, window, years, sites, runner), [*map(weight_of, sites)]
    net_share, mwh_a_kw = 1 - energy["loss_percent"] / 100, energy["hours_per_year"] / 1000
    cover = (sums.weight / sum(weights)).round(6)
    columns = _columns(sums, cover, net_share, sites[0].wake_kw is not None)
    if np.isnan(power := columns["power_kw"]).all():
        raise InputError(
            f"{subject.text}: too few of its cells have wind in the source. If that has changed, "
            "build again; otherwise check the job's [region]."
        )
    seconds = np.concatenate([source.time.seconds[start:stop] for start, stop in years.values()])
    series = Series(seconds, source.time.step_seconds, source.time.calendar, columns)
    mean = float(np.nanmean(power))
    free = mean + float(np.nanmean(columns.get("wake_loss_kw", 0.0)))
    capacity = sum(one.units * one.turbine.rated_kw for one in places)
    promised = sum(one.units * one.aep for one in places)
    difference = 100 * float(ratio(free * mwh_a_kw, np.array(promised)) - 1)
    adjustment = 100 * float(np.average([site.adjustment for site in sites], weights=weights) - 1)
    scaled_steps = int(((cover < 1) & np.isfinite(power)).sum())
    return series, {
        "title": release.manifest["title"],
        "release": release.id,
        "kind": subject.kind,
        "subject": subject.text,
        "capacity_kw": capacity,
        "loss_percent": energy["loss_percent"],
        "step_seconds": series.step_seconds,
        "steps": len(power),
        "gap_steps": int(np.isnan(power).sum()),
        "scaled_steps": scaled_steps,
        "mean_power_kw": mean,
        "capacity_factor_percent": 100 * mean / capacity,
        "aep_mwh": mean * mwh_a_kw,
        "wake_loss_percent": 100 * (1 - mean / free) if free else 0.0,
        "release_aep_mwh": promised if np.isfinite(promised) else None,
        "difference_percent": difference if np.isfinite(difference) else None,
        "speed_adjustment_percent": adjustment,
        "years": by_year(power, years),
        "turbines": list(_turbine_rows(subject, sums, mwh_a_kw * net_share)),
        "duration_curve": duration_curve(power),
        "lull_percent": lull_percent,
        "lulls": longest_lulls(series, capacity * lull_percent / 100),
        "caveats": _caveats(found, subject),
        "warnings": list(_warnings(difference, adjustment, scaled_steps)),
        "files": [],
    }


def _caveats(found: Places, subject: Subject) -> list[str]:
    """The release's, but for those of P75 to P99, and those of the grids and the study in use."""
    manifest, areas = found.release.manifest, {area for _, area in subject.turbines}
    own = [text for code, text in manifest["caveats"].items() if code not in _OF_UNCERTAINTY]
    own += [
        t for one in found.stores[1:] if one.area in areas for t in one.dataset.attrs["warnings"]
    ]
    own += manifest["potential"]["warnings"] if subject.kind == "area" else []
    return [*own, *filter(None, [one_line(found.release.credit)])]
