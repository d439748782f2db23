"""Find the commands, run one, and turn its failure into a message and an exit code."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated, NoReturn

import typer

from atlas._errors import AtlasError, InputError, is_storage_fault
from atlas._version import __version__
from atlas.cli import _commands
from atlas.cli._log import log_to_stderr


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
        importlib.import_module(f"{_commands.__name__}.{module.name}").register(app)
    return app


def _fail(message: str, code: int) -> NoReturn:
    if os.environ.get("WINDATLAS_TRACEBACK"):
        raise
    print(f"error: {message}", file=sys.stderr)
    sys.exit(code)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit: 0 on success, 2 on bad input, 1 on any other failure."""
    try:
        with log_to_stderr():
            make_app()(arguments, prog_name="windatlas")
    except InputError as error:
        _fail(str(error), 2)
    except Exception as error:
        if isinstance(error, AtlasError) or is_storage_fault(error):
            _fail(str(error), 1)
        _fail(
            f"unexpected {type(error).__name__}: {error}. This is a fault in windatlas; "
            "set WINDATLAS_TRACEBACK=1 to see where it arose.",
            1,
        )
