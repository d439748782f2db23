"""Keep cubes up to date: by the ingest command, and before a build."""

from collections.abc import Iterable

from atlas._errors import InputError, warn
from atlas._paths import AnyPath
from atlas._tasks import Runner
from atlas.cluster._runner import open_cluster
from atlas.job._given import Sources, source_settings
from atlas.job._job import Job
from atlas.sources._settings import SourceSettings
from atlas.sources.containers._files import NothingFound, SourceFile, find_files
from atlas.stages.ingest._report import IngestReport
from atlas.stages.ingest._run import run_ingest
from atlas.stages.ingest._settings import IngestSettings, cube_as_source
from atlas.store._location import Location
from atlas.store._zarr import METADATA


def ingest_for_build(
    settings: SourceSettings, runner: Runner, *, dry_run: bool = False, reread: Iterable[int] = ()
) -> tuple[SourceSettings, IngestReport]:
    """Ingest what has arrived, and give the settings that open the cube, with a report.

    A dry run gives the files' own settings while there is no cube yet.
    """
    cube = Location.of(str(settings.cube))
    files: list[SourceFile] = []
    for path in settings.path:
        try:
            files += find_files([path], leave_out=cube.url)
        except NothingFound:
            # Raw files are often deleted once they are in the cube.
            if not (cube / METADATA).exists():
                raise
    ingest = IngestSettings(settings, cube, settings.lossless, frozenset(reread))
    report = run_ingest(list(dict.fromkeys(files)), ingest, runner, dry_run)
    warn([f"Ingest: {warning}" for warning in report["warnings"]])
    return cube_as_source(cube) if (cube / METADATA).exists() else settings, report


def with_cubes(
    job: Job, runner: Runner, dry_run: bool, reread: Iterable[int] = ()
) -> tuple[Job, dict[str, IngestReport]]:
    """Ingest what has arrived for each source that names a cube, and read the cubes instead."""
    reports = {}
    for role, settings in (("source", job.source), ("reference", job.reference)):
        if settings and settings.cube:
            cube, reports[role] = ingest_for_build(settings, runner, dry_run=dry_run, reread=reread)
            job = job.model_copy(update={role: type(settings)(**dict(settings) | dict(cube))})
    return job, reports


def ingest_sources(
    sources: Sources,
    cube: AnyPath | None = None,
    *,
    lossless: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    reread: Iterable[int] = (),
    dry_run: bool = False,
) -> IngestReport:
    """Make an hourly Zarr cube, or add to one what is new or revised; give a JSON-ready report.

    ``sources`` is one or more stores, files, folders, globs or URLs; a ``.toml`` job file; or a
    mapping with the keys of its [source] table. ``cube`` is needed unless that table names one.
    A new cube is packed at 0.01 m/s unless ``lossless``. ``workers`` starts that many local
    processes, and ``scheduler`` is a Dask address. ``reread`` names years to compare with the
    files although they look unchanged. ``dry_run`` only reports what would be done.

    Raises ``InputError`` for data that cannot be read or does not fit the cube, and ``AtlasError``
    for any other failure. Running it again resumes.
    """
    settings = source_settings(sources)
    if cube is None and settings.cube is None:
        raise InputError("No cube is named. Add -o CUBE.zarr after the sources.")
    place = Location.of(settings.cube or "" if cube is None else cube)
    if settings.path == [place.url]:
        raise InputError(f"{place} is both the source and the cube. Name another cube.")
    files = find_files(settings.path, leave_out=place.url)
    ingest = IngestSettings(settings, place, lossless or settings.lossless, frozenset(reread))
    with open_cluster(workers, scheduler) as runner:
        return run_ingest(files, ingest, runner, dry_run)
