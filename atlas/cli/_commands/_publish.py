import atlas
from atlas.cli._options import AsJson, OutputFolder, Scheduler, WhichRelease, Workers
from atlas.cli._output import show
from atlas.cli._summaries import product_lines


def publish(
    output: OutputFolder,
    release: WhichRelease = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Make a release's products again."""
    report = atlas.publish_release(output, release=release, workers=workers, scheduler=scheduler)
    show(report, as_json, lambda report: product_lines(report["products"]))
