"""Find the commands, run one, and turn its failure into a message and an exit code."""

import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from atlas._errors import AtlasError, InputError, is_storage_fault
from atlas._redact import redact
from atlas._version import __version__
from atlas.cli import _commands
from atlas.cli._log import log_to_stderr

_INTERRUPTED = 130


def _print_version(asked: bool) -> None:
    if asked:
        print(f"windatlas {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Build regional wind atlases from hourly mesh wind. Try: windatlas demo"""


def make_app() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(_commands.__path__):
        found = importlib.import_module(f"{_commands.__name__}.{module.name}")
        app.command()(getattr(found, module.name.removeprefix("_")))
    return app


def _explained(error: Exception) -> tuple[str, int]:
    if isinstance(error, AtlasError):
        return str(error), 2 if isinstance(error, InputError) else 1
    if isinstance(error, MemoryError):
        return "The memory ran out. Give it more, use fewer workers, or make the job smaller.", 1
    if type(error).__module__.startswith("botocore"):
        return f"{error}. Check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL.", 1
    if is_storage_fault(error):
        return f"{error}. Check the storage, then run the command again.", 1
    return (
        f"unexpected {type(error).__name__}: {error}. This is a fault in windatlas; "
        "set WINDATLAS_TRACEBACK=1 to see where it arose."
    ), 1


def run(arguments: list[str]) -> None:
    """Run one command, and exit: 0 on success, 2 on bad input, 1 on any other failure."""
    try:
        with log_to_stderr():
            make_app()(arguments, prog_name="windatlas")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            print("Stopped. Run the command again to go on.", file=sys.stderr)
        raise
    except Exception as error:
        if os.environ.get("WINDATLAS_TRACEBACK"):
            raise
        message, code = _explained(error)
        print(f"error: {redact(message)}", file=sys.stderr)
        sys.exit(code)


def main() -> None:
    """The ``windatlas`` command."""
    # The libraries make a million lasting objects. Searching them for garbage, as they load and
    # again at exit, would take a quarter of a short run. So tasks must leave no arrays in cycles.
    gc.set_threshold(700_000)
    # Tasks already fill every core, and BLAS's own threads would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        run(sys.argv[1:])
    finally:
        gc.freeze()
