"""The options with which ``climate`` and ``mcp`` read a measured series."""

from typing import Annotated

from atlas.cli._options import flag, option

COLUMN, ORDER, POSITION = "COLUMN", "dmy|mdy|ymd", "beginning|centre|end"

Time = Annotated[str | None, option("A stamp, DATE,TIME or YEAR,MONTH,DAY,HOUR,MINUTE.", "COLUMNS")]
Speed = Annotated[str | None, option("By name, or number from 1.", COLUMN)]
Direction = Annotated[str | None, option("Degrees, or compass points.", COLUMN)]
Std = Annotated[str | None, option("The speed's standard deviation.", COLUMN)]
DateOrder = Annotated[str | None, option("For dates like 09/01/2016.", ORDER)]
Stamp = Annotated[str | None, option("Where in its interval a time stamp lies.", POSITION)]
UtcOffset = Annotated[float | None, option("The series' time zone, east of UTC.", "HOURS")]
Encoding = Annotated[str | None, option("Such as cp932. Default: detected.")]
SpeedUnit = Annotated[
    str | None, option("Default: the header's, else m/s.", "m/s|knots|km/h|mph|cm/s|ft/s")
]
MaxSpeed = Annotated[float, option("Higher speeds (m/s) are rejected.")]
Exclude = Annotated[str | None, option("Periods to reject: sensor, start and stop.", "FILE")]
DropStuck = Annotated[
    bool, flag("--drop-stuck", "Reject what a stuck sensor logged, not only flag it.")
]
