"""Open a source."""

import logging
import time
from collections.abc import Sequence

from atlas.sources._settings import SourceSettings
from atlas.sources.containers._files import SourceFile, find_files
from atlas.sources.reading._source import Source
from atlas.sources.recognition._survey import Part, Surveyor

_logger = logging.getLogger(__name__)
_REPORT_SECONDS = 10.0


def survey_files(files: Sequence[SourceFile], surveyor: Surveyor) -> list[Part]:
    parts, reported = [], time.monotonic()
    for number, file in enumerate(files, 1):
        parts += surveyor.survey(file)
        if time.monotonic() - reported > _REPORT_SECONDS:
            _logger.info("Opened %d of %d files", number, len(files))
            reported = time.monotonic()
    return parts


def open_source(settings: SourceSettings, *, centre_longitude: float | None = None) -> Source:
    """Recognise and join the files, reading no wind but what they repeat.

    A global mesh is cut opposite ``centre_longitude``, and by default at 180 degrees.
    """
    surveyor = Surveyor(settings, centre_longitude)
    files = find_files(settings.path, leave_out=settings.cube)
    return Source(survey_files(files, surveyor), surveyor)
