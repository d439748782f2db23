"""What a synthetic file says of itself counts, wherever it says it."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError

KNOT = 1852 / 3600


def table(head, *cells, foot=""):
    rows = (f"2024-01-31 0{hour}:00,{row}" for hour, row in enumerate(cells or ["20,18"] * 3))
    return "\n".join([head, *rows, foot])


PLACES = [
    "time,speed ({}),dir",
    "time,speed [{}],dir",
    "time,speed,dir\n,{},deg",
    "speed = mean wind (in {})\ntime,speed,dir",
    "# speed: mean wind [{}]\n# gust: peak (mph)\ntime,speed,dir,gust",
    "Units: {}\ntime,speed,dir",
]
UNITS = {"0.1 m/s": 0.1, "1/10 kt": KNOT / 10, "m/s*10": 0.1, "tenths of m/s": 0.1}
UNITS |= {"0.01 m/s": 0.01, "10^-1 m/s": 0.1, "ft/s": 0.3048, "км/ч": 1 / 3.6}


@given(place=st.sampled_from(PLACES), unit=st.sampled_from(sorted(UNITS)))
def test_a_unit_counts_in_any_place(read, place, unit):
    assert read(table(place.format(unit))).wind.speed == pytest.approx(20 * UNITS[unit])


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("unit", ["furlongs/fortnight", "Hz", "m/min"])
def test_a_unit_that_is_not_known_is_an_error_until_it_is_explained(read, place, unit):
    text = table(place.format(unit))
    with pytest.raises(InputError, match=f"the unit '{unit.lower()}' is not known.*--speed-unit"):
        read(text)
    assert read(text, speed_multiplier=0.5).wind.speed[0] == 10


@pytest.mark.parametrize("remark", ["avg", "80 m", "Mast A", "N", "10 min", "ERA5"])
def test_a_remark_in_brackets_is_no_unit(read, remark):
    assert read(table(f"time,speed ({remark}),dir ({remark})")).wind.speed[0] == 20


@pytest.mark.parametrize(
    "title", ["Resolution (0.1 m/s)", "Calm below 0.1 m/s", "speed: cup, good to 0.1 m/s"]
)
def test_a_small_speed_in_a_title_is_no_unit(read, title):
    assert read(table(f"{title}\ntime,speed,dir")).wind.speed[0] == 20


def test_a_legend_may_stand_below_and_may_name_the_wind(read):
    foot = "Q1 = mean wind speed at 33 ft in knots\nQ2 = wind direction in tens of degrees"
    series = read(table("time,Q1,Q2", foot=foot))
    assert (series.wind.speed[0], series.wind.direction[0]) == pytest.approx((20 * KNOT, 180))
    assert series.site.height == pytest.approx(10.0584)


@pytest.mark.parametrize(
    ("heading", "cell", "degrees"),
    [("10s deg", 27, 270), ("tens of degrees", 9, 90), ("0.1 deg", 990, 99), ("gon", 100, 90)],
)
def test_directions_have_units_too(read, heading, cell, degrees):
    rows = [f"5,{cell}", f"5,{cell}", "5,1800" if "0.1" in heading else "5,1"]
    assert read(table(f"time,speed,dir ({heading})", *rows)).wind.direction[0] == degrees
    with pytest.raises(InputError, match="'mils' is not known"):
        read(table("time,speed,dir (mils)"))


def test_codes_of_a_legend(read):
    head = "Missing value: 55\ndir: 777 = variable, 0 = calm\ntime,speed,dir"
    series = read(table(head, "55,10", "2,777", "1,0", "3,990", "4,360"))
    np.testing.assert_array_equal(series.wind.speed, [np.nan, 2, 1, 3, 4])
    assert series.undirected.tolist() == [False, True, True, True, False]


@pytest.mark.parametrize(
    ("head", "flags"),
    [
        ("time,speed,dir,speed_flag", ["0", "4", "0"]),
        ("time,speed,dir,SpeedStatus", ["", "X", ""]),
        ("time,speed,dir,Status", ["OK", "icing", "ok"]),
        ("time,speed,dir,valid", ["1", "0", "1"]),
        ("QC: 1 = good\ntime,speed,dir,QC", ["1", "0", "1"]),
        ("time,speed,dir,temp_flag,flag (9=bad)", ["1,0", "0,9", "1,0"]),
    ],
)
def test_flagged_values_are_left_out(read, head, flags):
    series = read(table(head, *(f"5,10,{flag}" for flag in flags)))
    assert series.faults["quality flag"].tolist() == [False, True, False]
    assert not series.warnings


def test_a_flag_that_nothing_explains_is_a_warning(read):
    series = read(table("time,speed,dir,Status", "5,10,1", "5,10,2", "5,10,1"))
    assert np.isfinite(series.wind.speed).all() and "'Status'" in series.warnings[0]


@pytest.mark.parametrize(
    ("title", "zone"),
    [
        ("SiteID,1,Site Timezone,-6,Data Timezone,0", 0),
        ("Source,Time Zone,Elevation,Local Time Zone\nModel,5.5,12,6", 5.5),
        ("Time offset (hrs)\t-7", -7),
        ("Time zone: (UTC+09:30) Darwin", 9.5),
        ("Time zone: MST", -7),
        ("All times are in UTC", 0),
        ("Time zone: Europe/Paris", None),
    ],
)
def test_the_zone(read, title, zone):
    series = read(table(f"{title}\ntime,speed,dir"))
    assert series.utc_offset == zone and bool(series.warnings) == (zone is None)


@pytest.mark.parametrize("row", ["Height (m),80,78", ",80,78", ",80 m,78 m", "Height (ft),262.5,9"])
def test_a_row_of_heights(read, row):
    series = read(table(f"time,speed,dir\n{row}"))
    assert series.site.height == pytest.approx(80, abs=0.02) and not series.dropped


@pytest.mark.parametrize(
    "text",
    [
        "Year,DOY,Hour,speed,dir\n2024,366,6,5,9\n2024,366,12,5,9\n2023,366,0,5,9",
        "year,day of year,speed,dir\n2024,366.25,5,9\n2024,366.5,5,9\n2024,0,5,9",
    ],
)
def test_days_of_the_year(read, text):
    series = read(text)
    assert series.stamps_at([0, 1]) == ["2024-12-31 06:00:00", "2024-12-31 12:00:00"]
    assert series.dropped == {"unreadable time": [4]}


@pytest.mark.parametrize(("stated", "metres"), [("120 m", 120), ("100 ft", 30.48), ("-9999", 0)])
def test_the_elevation(read, stated, metres):
    series = read(table(f"Elevation: {stated}\ntime,speed,dir"))
    assert series.site.elevation == pytest.approx(metres)


def test_nul_pads_a_title_but_spoils_a_number(read):
    series = read(table("Mast\0\0\0\ntime,speed,dir", "5,10", "6,2\0\0", "7,30"))
    np.testing.assert_array_equal(series.wind.direction, [10, np.nan, 30])


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def test_a_workbooks_sheet_of_wind_is_found(read):
    start = datetime.datetime(2024, 2, 1, 23, 40)
    times = [start + datetime.timedelta(minutes=10 * n) for n in range(4)]
    stamped = [["Mast 1"], [], ["Time", "Speed\n(m/s)", "Dir"], *([t, 1.234, 9] for t in times)]
    parted = [["Date", "Time", "Speed", "Dir"], *([t.date(), t.time(), 1.234, 9] for t in times)]
    for rows in (stamped, parted):
        series = read(workbook(About=[["Made by", "us"], ["Year", 2024]], Wind=rows))
        assert series.wind.starts.astype("datetime64[s]").tolist() == times
        assert series.wind.speed[0] == 1.234 and series.lines[-1] == len(rows)
    with pytest.raises(InputError, match=r"sheets 'A'.*'B' could each be the table. Hide"):
        read(workbook(A=stamped, B=parted))
    with pytest.raises(InputError, match=r"cannot be (read|unpacked)"):
        read(workbook(A=stamped)[:-200])
    with pytest.raises(InputError, match="spans more than"):
        read(workbook(A=[*stamped, *[[]] * 4000, {"XFD": 1}]))
