"""An exclusion from a vector file: checked quickly, then read whole and handed out by tile."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import shapely

from atlas._errors import InputError
from atlas.formats.gis._features import Features
from atlas.stages.potential._areas import Areas
from atlas.stages.potential._shapes import projected, repair_note, repaired, single_parts
from atlas.stages.potential._task import Arrays, Rule
from atlas.wind.geometry._cover import Chains
from atlas.wind.geometry._crs import in_degrees, transform
from atlas.wind.geometry._grid import Bounds, bounds_of, outline, widened
from atlas.wind.geometry._locate import near_longitude

_SHAPES_AT_ONCE = 50_000
_WIDE_BUFFER, _DETAIL = 1000.0, 1e-3
"""A buffer so many metres wide is drawn round shapes without detail below this share of it."""


def _spelled(bounds: Bounds) -> str:
    return "x {0:.7g} to {2:.7g} and y {1:.7g} to {3:.7g}".format(*bounds)


class VectorExclusion:
    def __init__(self, name: str, features: Features, rule: Rule, areas: Areas) -> None:
        self.name, self.rule, self._features, self._areas = name, rule, features, areas
        self._repairs = 0

    @cached_property
    def _near(self) -> Bounds:
        """In the file's CRS: beyond this, no shape matters."""
        grid, crs = self._areas.grid, self._features.crs
        margin = self.rule.buffer + grid.step * (2 + max(grid.shape) / 100)
        x, y = transform(self._areas.crs, crs, *outline(widened(grid.bounds, margin)))
        if not np.isfinite(x + y).all():
            raise InputError(f"{self._features.path}: its CRS does not reach the areas. Check it.")
        return bounds_of(near_longitude(x, x[0, 0]) if in_degrees(crs) else x, y)

    def _batches(self) -> Iterator[np.ndarray]:
        """Single, valid shapes in the study's metres."""
        features, self._repairs = self._features, 0
        turns = np.array([[0], [-360], [360]] if in_degrees(features.crs) else [[0]])
        boxes = shapely.box(*(self._near + turns * [1, 0, 1, 0]).T)
        met = shapely.intersects(boxes, shapely.box(*widened(features.bounds, 1e-6)))
        window = shapely.multipolygons(boxes[met] if met.any() else boxes[:1])
        shapely.prepare(window)
        stored = features.read(window.bounds).shapes
        for start in range(0, len(stored), _SHAPES_AT_ONCE):
            shapes = shapely.from_wkb(stored[start : start + _SHAPES_AT_ONCE], on_invalid="fix")
            shapes, repairs = repaired(shapes)
            self._repairs += repairs
            # The far side of a continent may have no place in the study's projection.
            beyond = ~shapely.contains(window, shapes)
            shapes[beyond] = shapely.intersection(shapes[beyond], window)
            yield projected(single_parts(shapes), features.crs, self._areas.crs)

    def require_touch(self) -> None:
        """Refuse a layer that comes near none of the areas. One that does is seldom read far."""
        features, buffer, is_thin = self._features, self.rule.buffer, False
        for shapes in self._batches():
            near = shapely.STRtree(shapes).query(self._areas.shapes, "dwithin", buffer)[1]
            if len(near) and (buffer or shapely.get_dimensions(shapes[near]).max() == 2):
                return
            is_thin |= bool(len(near))
        if is_thin:
            raise InputError(
                f"{features.path} has only lines or points in the areas, and they take no land. "
                "Give it a buffer."
            )
        cause = f"It spans {_spelled(features.bounds)}, and they {_spelled(self._near)}"
        fix = "its CRS"
        if features.where and shapely.box(*self._near).intersects(shapely.box(*features.bounds)):
            cause, fix = f"No shape there passes where = {features.where!r}", "the filter"
        raise InputError(
            f"{features.path} touches none of the areas. {cause}. Check {fix}, or remove it."
        )

    @cached_property
    def _chains(self) -> tuple[list[Chains], list[Chains]]:
        """The rings to fill, and the lines to widen."""
        rings, lines, buffer = [], [], self.rule.buffer
        for shapes in self._batches():
            is_polygon = shapely.get_dimensions(shapes) == 2
            rings.append(Chains.of_polygons(shapes[is_polygon]))
            if buffer >= _WIDE_BUFFER:
                borders = np.concatenate([shapes[~is_polygon], shapely.get_rings(shapes)])
                lines.append(Chains.of(shapely.simplify(borders, _DETAIL * buffer)))
            elif buffer:
                lines += [rings[-1], Chains.of(shapes[~is_polygon])]
        return rings, lines

    def posed(self, bounds: Bounds) -> Arrays:
        rings, lines = self._chains
        wider = widened(bounds, self.rule.buffer)
        none = np.empty((0, 4))
        return {
            "rings": np.vstack([none, *(chains.edges(bounds) for chains in rings)]),
            "lines": np.vstack([none, *(chains.edges(wider) for chains in lines)]),
        }

    def warnings(self) -> list[str]:
        """Once its work is done. The shapes are let go."""
        if not vars(self).pop("_chains", None):
            for _ in self._batches():  # An earlier attempt did the work, but the count is lost.
                pass
        return repair_note(self._features.path, self._repairs)
