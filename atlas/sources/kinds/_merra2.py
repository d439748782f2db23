"""NASA's MERRA-2."""

import re

from atlas.sources.containers._container import Container

NAME = "MERRA-2"


def matches(container: Container) -> bool:
    words = " ".join(str(container.attrs.get(key, "")) for key in ("Filename", "Title", "LongName"))
    return "MERRA" in words


def adapt(container: Container, heights: list[float] | None) -> None:
    """Hide wind on pressure levels where wind at heights lies beside it."""
    variables = container.variables
    if any(re.fullmatch(r"U\d+M", name) for name in variables):
        for name in [name for name in variables if re.fullmatch(r"[UV](\d{3}|LML)", name)]:
            del variables[name]
    if {"U2M", "U10M"} & set(variables):
        container.assumptions = (
            "MERRA-2 counts 2 m and 10 m from the displacement height, which is above the ground "
            "in forests; they are taken as heights above ground.",
        )
