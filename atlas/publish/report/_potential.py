"""What the report's chapter on potential shows."""

from typing import NamedTuple

from atlas._tasks import Runner
from atlas.publish._potential import DrawnStudy
from atlas.publish.report._maps import LARGE_PIXELS, MapFrame, frame_box, png_url
from atlas.store._location import Location
from atlas.store._output import Release
from atlas.store._potential import AreaResult


class PotentialChapter(NamedTuple):
    whole: AreaResult
    frame: MapFrame
    image: str
    borders: str


def _draw(release: Location) -> PotentialChapter:
    study = DrawnStudy(release)
    frame = MapFrame(frame_box(study.box, scattered=True))
    image = png_url(study.picture(frame.box, 2 * LARGE_PIXELS))
    borders = "".join(map(frame.path, study.shapes))
    return PotentialChapter(study.results["whole"], frame, image, borders)


def potential_chapter(release: Release, runner: Runner) -> PotentialChapter | None:
    studies = [release.location] if "potential" in release.manifest else []
    return dict(runner.run("Report potential", _draw, studies)).get(release.location)
