"""A potential study on the web map: a picture of the available land, and the areas."""

from typing import NamedTuple

from atlas._tasks import Runner
from atlas.publish._catalogue import PotentialEntry
from atlas.publish._geometry import Box
from atlas.publish._names import MAP_DATA, POTENTIAL_FILES
from atlas.publish._potential import AVAILABLE_SCALE, FIGURES, DrawnStudy, rings_of
from atlas.publish.webmap._packing import write_script
from atlas.store._location import Location
from atlas.store._output import Release


class _StudyTask(NamedTuple):
    release: Location
    release_id: str
    folder: Location


def _write_study(task: _StudyTask) -> Box:
    study = DrawnStudy(task.release)
    (task.folder / "potential.png").write_bytes(study.picture(study.box, mercator=True))
    pairs = zip(study.results["areas"], study.shapes, strict=True)
    areas = [{**area, "polygons": rings_of(shape)} for area, shape in pairs]
    content = {"release": task.release_id, "whole": study.results["whole"], "areas": areas}
    write_script(task.folder / "potential.js", content)
    return study.box


def write_potential(
    release: Release, products: Location, published: set[str], runner: Runner
) -> PotentialEntry | None:
    if not (summary := release.manifest.get("potential")):
        return None
    task = _StudyTask(release.location, release.id, products / MAP_DATA)
    ((_, box),) = runner.run("Web map potential", _write_study, [task])
    return {
        "box": box,
        "scale": AVAILABLE_SCALE.entry,
        "figures": FIGURES,
        "capacity_density": summary["capacity_density"],
        "heights": ", ".join(f"{height:g}" for height in summary["heights"]),
        "warnings": summary["warnings"],
        "files": {kind: name for kind, name in POTENTIAL_FILES.items() if name in published},
    }
