"""A picture of a flow file: the speed ratio over shaded relief, and a cut along the wind."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from atlas.formats.gis._dataset import open_dataset
from atlas.publish._charts import GREY, new_figure, picture_bytes
from atlas.stages.terrain.flow._domain import Domain
from atlas.stages.terrain.flow._models import FlowModel, LinearModel
from atlas.stages.terrain.flow._rans import RansModel
from atlas.wind.flow.rans._solve import Section
from atlas.wind.geometry._grid import Grid, widened

_MOST_DIRECTIONS, _MOST_PIXELS = 4, 500
_RATIOS = np.linspace(0, 2, 21)
_COLOURS = {"cmap": "RdBu_r", "levels": _RATIOS, "extend": "max"}
_REVERSED = "#f0e442"


def _ceiling(ground: np.ndarray, heights: tuple[float, ...]) -> float:
    return max(0.8 * float(np.ptp(ground)), 2 * max(heights))


def _linear_section(domain: Domain, grid: Grid, ground: np.ndarray, index: int) -> Section:
    """Through the highest ground. The model is quick, so it is asked for more heights."""
    direction, heights = domain.model.directions[index], domain.heights
    summit = [axis.flat[np.nanargmax(ground)] for axis in grid.points()]
    steps = grid.step * np.arange(-sum(grid.shape), sum(grid.shape))
    x, y = np.array(summit)[:, None] - np.outer(
        [f(math.radians(direction)) for f in (np.sin, np.cos)], steps
    )
    west, south, east, north = grid.padded(1).bounds
    line = np.array([x, y])[:, (x >= west) & (x <= east) & (y >= south) & (y <= north)]
    top = _ceiling(ground[np.isfinite(ground)], heights) + np.nanmax(ground) - np.nanmin(ground)
    levels = np.geomspace(min(heights), top, 8)
    near = grid.padded(1)
    model = LinearModel(domain.elevation, domain.log_roughness, tuple(levels), (direction,), near)
    flow = model.solve(near, domain.reference_roughness)
    forward = near.interpolate(
        flow["speed_ratio"][0] * np.cos(np.radians(flow["turning"][0])), *line
    )
    under = near.interpolate(domain.elevation.sample(near), *line)
    return Section(line, under, under[:, None] + levels, forward.T)


def _draw_map(axes: Any, grid: Grid, ground: np.ndarray, ratio: np.ndarray) -> Any:
    from matplotlib import colors

    west, south, east, north = widened(grid.bounds, grid.step / 2)
    scale = colors.BoundaryNorm(_RATIOS, 256, extend="max")
    where = {"extent": (west, east, south, north), "origin": "lower"}
    image = axes.imshow(ratio, cmap=_COLOURS["cmap"], norm=scale, **where)
    if min(grid.shape) > 1 and np.isfinite(ground).any():
        to_north, to_east = np.gradient(ground, grid.step)
        shade = np.zeros((*grid.shape, 4))
        # Lit from the north-west.
        shade[..., 3] = np.nan_to_num(0.15 + 0.3 * np.tanh(2 * (to_north - to_east))).clip(0)
        axes.imshow(shade, **where)
        if np.nanmax(ground) > np.nanmin(ground):
            axes.contour(grid.x, grid.y, ground, 8, colors="black", linewidths=0.3, alpha=0.5)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=4)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    return image


def _draw_section(axes: Any, plan: Any, section: Section, model: FlowModel) -> None:
    (x, y), ground, altitude, forward = section
    plan.annotate(
        "",
        (x[-1], y[-1]),
        (x[0], y[0]),
        arrowprops={"arrowstyle": "-|>", "color": "black"},
        annotation_clip=False,
    )
    distance = np.hypot(x - x[0], y - y[0])
    along = np.broadcast_to(distance[:, None], altitude.shape)
    axes.contourf(along, altitude, forward, **_COLOURS)
    seen = "no reversed flow" if isinstance(model, RansModel) else "a linear model cannot separate"
    if forward.min() < 0:
        axes.contourf(along, altitude, forward, [forward.min(), 0], colors=_REVERSED)
        seen = "reversed flow in yellow"
    ceiling = _ceiling(ground, model.heights)
    floor = ground.min() - ceiling / 10
    axes.fill_between(distance, floor, ground, color=GREY)
    axes.set(
        xlabel="Distance downwind (m)", ylabel="Elevation (m)", ylim=(floor, ground.max() + ceiling)
    )
    axes.set_title(f"Along the arrow: {seen}", fontsize=10)


def flow_picture(file: Path, domain: Domain, grid: Grid, kind: str) -> bytes:
    """At the lowest height, for up to four directions. An imported flow has no cut."""
    model, every = domain.model, math.ceil(max(grid.shape) / _MOST_PIXELS)
    shown = range(0, len(model.directions), math.ceil(len(model.directions) / _MOST_DIRECTIONS))
    with open_dataset(file) as dataset:
        thinned = dataset.isel(height=0, x=np.s_[::every], y=np.s_[::every])
        ground, ratios = (
            thinned["elevation"].values,
            [thinned["speed_ratio"][n].values for n in shown],
        )
    grid = Grid(grid.x0, grid.y0, grid.step * every, *ground.shape[::-1])
    panels = 1 if domain.ground.flow else 2
    figure = new_figure(6 * panels, 4.2 * len(shown))
    rows = figure.subplots(len(shown), panels, squeeze=False)
    for index, ratio, (plan, *cut) in zip(shown, ratios, rows, strict=True):
        figure.colorbar(_draw_map(plan, grid, ground, ratio), label="Speed ratio")
        plan.set_title(
            f"Wind from {model.directions[index]:g}°, {domain.heights[0]:g} m above ground",
            fontsize=10,
        )
        if not cut:
            continue
        section = (
            model.section(index)
            if isinstance(model, RansModel)
            else _linear_section(domain, grid, ground, index)
        )
        if len(section.ground) > 1:
            _draw_section(cut[0], plan, section, model)
    return picture_bytes(figure, kind)
