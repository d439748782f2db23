"""How one release differs from another."""

from collections.abc import Mapping
from typing import Final

from atlas.store._manifest import (
    Changes,
    HeightShifts,
    HeightSummary,
    Manifest,
    TallySummary,
    YearChanges,
)

_SHIFTED: Final = ("mean_speed", "aep")


def _flat(settings: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    flat: dict[str, object] = {}
    for key, value in settings.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def changed_keys(before: Mapping[str, object], after: Mapping[str, object]) -> list[str]:
    old, new = _flat(before), _flat(after)
    # A key that an earlier version lacked has not changed by being off.
    unset = {
        key for key, value in new.items() if key not in old and (value is False or value == [])
    }
    return sorted(key for key in (old | new).keys() - unset if old.get(key) != new.get(key))


def _year_changes(before: TallySummary, after: TallySummary, same_cells: bool) -> YearChanges:
    old, new = before["digests"], after["digests"]
    comparable = same_cells and before["key"] == after["key"]
    return {
        "years_added": [int(year) for year in new if year not in old],
        "years_removed": [int(year) for year in old if year not in new],
        "years_revised": [int(y) for y in new if comparable and old.get(y, new[y]) != new[y]],
    }


def _shifts(before: HeightSummary, after: HeightSummary) -> HeightShifts:
    shifts: HeightShifts = {"height": after["height"]}
    for name in _SHIFTED:
        if name in before and name in after:
            old, new = before[name]["mean"], after[name]["mean"]
            percent = 100.0 * (new / old - 1.0) if old else None
            shifts[name] = {"before": old, "after": new, "percent": percent}
    return shifts


def release_changes(before: Manifest, after: Manifest) -> Changes:
    """From two manifests: the years, the settings, the inputs, and the shift of the mean."""
    same_cells = before["window"] == after["window"] and before["cells"] == after["cells"]
    pairs = zip(before["tallies"], after["tallies"], strict=False)
    none = YearChanges(years_added=[], years_removed=[], years_revised=[])
    own, *reference = [_year_changes(old, new, same_cells) for old, new in pairs] or [none]
    settings = [
        key
        for key in changed_keys(before["job"], after["job"])
        if not key.startswith(("output.", "source.path"))
    ]
    was, now = before["energy"], after["energy"]
    if was and now and was["curves"] != now["curves"]:
        settings = sorted({*settings, "energy.power_curve"})
    inputs, version = after.get("inputs", {}), before["windatlas_version"]
    earlier = {summary["height"]: summary for summary in before["heights"]}
    return {
        "previous": before["id"],
        **own,
        "reference": reference[0] if reference else None,
        "settings": settings,
        "inputs": changed_keys(before.get("inputs", inputs), inputs),
        "previous_version": None if version == after["windatlas_version"] else version,
        "shifts": [
            _shifts(earlier[h["height"]], h) for h in after["heights"] if h["height"] in earlier
        ],
    }
