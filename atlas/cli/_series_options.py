"""The options with which ``climate`` and ``mcp`` read a measured series."""

from typing import Annotated

import typer

COLUMN, ORDER, POSITION = "COLUMN", "dmy|mdy|ymd", "beginning|centre|end"

Time = Annotated[
    str | None,
    typer.Option(metavar="COLUMNS", help="A stamp, DATE,TIME or YEAR,MONTH,DAY,HOUR,MINUTE."),
]
Speed = Annotated[str | None, typer.Option(metavar=COLUMN, help="By name, or number from 1.")]
Direction = Annotated[str | None, typer.Option(metavar=COLUMN, help="Degrees, or compass points.")]
DateOrder = Annotated[str | None, typer.Option(metavar=ORDER, help="For dates like 09/01/2016.")]
Stamp = Annotated[
    str | None, typer.Option(metavar=POSITION, help="Where in its interval a time stamp lies.")
]
UtcOffset = Annotated[
    float | None, typer.Option(metavar="HOURS", help="The series' time zone, east of UTC.")
]
Encoding = Annotated[str | None, typer.Option(help="Such as cp932. Default: detected.")]
SpeedUnit = Annotated[
    str | None,
    typer.Option(metavar="m/s|knots|km/h|mph|cm/s|ft/s", help="Default: the header's, else m/s."),
]
MaxSpeed = Annotated[float, typer.Option(help="Higher speeds (m/s) are rejected.")]
Exclude = Annotated[
    str | None, typer.Option(metavar="FILE", help="Periods to reject: sensor, start and stop.")
]
DropStuck = Annotated[
    bool, typer.Option("--drop-stuck", help="Reject what a stuck sensor logged, not only flag it.")
]
