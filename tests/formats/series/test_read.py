"""Every series here is synthetic."""

import contextlib
import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError

START = datetime.datetime(2024, 1, 31, 22, 0)
TIMES = [START + datetime.timedelta(hours=hour) for hour in range(4)]
WINDS = ["5.5,10", "6.5,100", "7.5,190", "8.5,280"]


def starts(series):
    return series.wind.starts.astype("datetime64[s]").tolist()


def table(header, cells, times=TIMES, style="%Y-%m-%d %H:%M"):
    rows = (f"{time.strftime(style)},{row}" for time, row in zip(times, cells, strict=False))
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("header", "style"),
    [
        ("Timestamp", "%Y-%m-%dT%H:%M:%S.000"),
        ("", "%Y-%m-%d %H:%M:%S"),
        ("Date/Time", "%d/%m/%Y %H:%M"),
        ("Date & Time Stamp", "%m/%d/%Y %I:%M:%S %p"),
        ("Zeit", "%d.%m.%Y %H:%M"),
        ("time", "%d-%b-%y %H:%M"),
        ("time", '"%B %d, %Y %H:%M"'),
        ("time", "%a %d %b %Y %H:%M"),
        ("time", "%Y%m%d%H%M"),
        ("MESS_DATUM", "%Y%m%d%H"),
        ("time", "%Y%m%d:%H%M"),
        ("日時", "%Y年%m月%d日%H時%M分"),
        ("Date,Time", "%Y/%m/%d,%H:%M"),
        ("Time,Date", "%H:%M:%S,%d.%m.%Y"),
        ("Date,Time", "%Y%m%d,%H%M"),
        ("Date,Hour", "%Y-%m-%d,%H"),
        ("Date,Time", "%Y-%m-%d 00:00:00,%H:%M"),
        ("Year,Month,Day,Hour,Minute", "%Y,%m,%d,%H,%M"),
        ("Hour,Day,Month,Year", "%H.0,%d.0,%m.0,%Y.0"),
        ("Year,Month,Day,Time", "%Y,%m,%d,%H:%M"),
        ("#YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M"),
        ("年,月,日,時", "%Y,%m,%d,%H"),
        ("Jahr,Monat,Tag,Std,Min", "%Y,%m,%d,%H,%M"),
        ("Zeit", "Mi %d.%m.%Y %H:%M Uhr"),
        ("Zeit", "%Y-%m-%d %H:%M MEZ"),
        ("日時", "%Y/%m/%d(水) %H:%M"),
        ("time", "%Y-%m-%d %H:00-%H:59"),
    ],
)
def test_times_are_read_in_every_spelling(read, header, style):
    series = read(table(f"{header},speed,direction", WINDS, style=style))
    assert starts(series) == TIMES
    assert series.wind.speed.tolist() == [5.5, 6.5, 7.5, 8.5]


@pytest.mark.parametrize("stamps", [("45322.91667", "45322.95833"), ("1706738400", "1706742000")])
def test_times_may_be_spreadsheet_days_or_unix_seconds(read, stamps):
    assert starts(read("time,ws,wd\n{},5,10\n{},6,20\n".format(*stamps))) == TIMES[:2]


def test_spaces_may_part_the_cells_and_the_stamp(read):
    for header in ("Timestamp speed dir", "Date Time speed dir"):
        series = read(table(header, WINDS).replace(",", "  "))
        assert (starts(series), series.wind.direction[1]) == (TIMES, 100)


def test_a_file_with_no_header_is_read_by_column_numbers(read):
    text = table("", WINDS, style="%Y,%m,%d,%H,%M")
    assert starts(read(text, time="1,2,3,4,5", speed=6, direction="7")) == TIMES
    with pytest.raises(InputError, match=r"no header row.*--speed COLUMN and --direction COLUMN"):
        read(table("", WINDS))


@given(st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2100, 1, 1)), st.booleans())
def test_a_date_is_read_rightly_or_asked_about(read, first, day_first):
    times = [first.replace(microsecond=0) + datetime.timedelta(hours=6 * n) for n in range(4)]
    style, order = ("%d/%m/%Y %X", "dmy") if day_first else ("%m/%d/%Y %X", "mdy")
    text = table("time,ws,wd", WINDS, times, style)
    assert starts(read(text, date_order=order)) == times
    if all(time.day <= 12 for time in times) and any(time.day != time.month for time in times):
        with pytest.raises(InputError, match=r"--date-order dmy .* or --date-order mdy"):
            read(text)
    else:
        assert starts(read(text)) == times


def test_hour_24_means_stamps_at_the_end(read):
    series = read(
        "year,month,day,hour,ws,wd\n2024,1,31,23,5,10\n2024,1,31,24,6,20\n2024,2,1,1,7,30"
    )
    assert (series.stamp, starts(series)) == ("end", TIMES[:3])


def test_stamps_with_zones_go_to_standard_time_or_the_given_zone(read):
    stamps = ["2024-10-27T01:00+02:00", "2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00"]
    text = "time,ws,wd\n" + "".join(f"{stamp},5,10\n" for stamp in stamps)
    assert (read(text).utc_offset, [time.hour for time in starts(read(text))]) == (1, [0, 1, 2])
    assert [time.hour for time in starts(read(text, utc_offset=9))] == [8, 9, 10]


@pytest.mark.parametrize(
    ("names", "factor"),
    [
        ("Wind Speed [m/s],Wind Direction [°]", 1),
        ("WS_ms_Avg,WindDir_D1_WVT", 1),
        ("Windgeschwindigkeit,Windrichtung", 1),
        ("風速,風向", 1),
        ("A (m/s),B (deg)", 1),
        ("WSPD (kt),WDIR", 1852 / 3600),
        ("speed_kmh,dir", 1 / 3.6),
        ("Speed (mph),Dir", 0.44704),
        ("FF (0.1 m/s),DD", 0.1),
        ("Wind (1/10 m/s),Richtung", 0.1),
        ("Geschwindigkeit (Knoten),Richt.", 1852 / 3600),
        ("Geschwindigkeit (km/Std),WR", 1 / 3.6),
        ("風速(km/時),方位", 1 / 3.6),
        ("Speed (ft/s),Bearing", 0.3048),
        ("Speed (mi/h),Dir", 0.44704),
        ("WG,WR", 1),
        ("windspeedmph,winddir", 0.44704),
        ("WindSpeedKts,WindDir", 1852 / 3600),
        ("Geschwindigkeit Minden,Richtung August", 1),
        ("v80,d78", 1),
        ("WSavg,WDavg", 1),
        ("Speed (ten minute mean),Current wind direction", 1),
    ],
)
def test_columns_and_units_are_found_by_name(read, names, factor):
    header = f"time,{names},Gust speed,Speed max,Dir SD,Temp (deg C),Battery (V),Wave direction"
    header += ",Böe (m/s),Direktstrahlung,Standardabweichung Windgeschwindigkeit"
    series = read(table(header, [f"{wind},1,2,3,4,5,6,7,8,9" for wind in WINDS]))
    np.testing.assert_allclose(series.wind.speed, np.array([5.5, 6.5, 7.5, 8.5]) * factor)
    assert series.wind.direction.tolist() == [10, 100, 190, 280]


def test_labelled_rows_of_the_header_are_read(read):
    series = read(table("time,Speed,Direction\nHeight,80,78\nUnit,knots,deg", WINDS))
    assert (series.wind.speed[0], series.dropped) == (pytest.approx(5.5 * 1852 / 3600), {})


def test_a_german_units_row_and_a_table_about_the_file_are_told_from_the_data(read):
    about = "Date,Time,Operator\n2024-05-01,12:00,A\n"
    series = read(about + table("Zeit,Geschwindigkeit,Richtung\nDatum,kn,Grad", WINDS))
    assert (series.wind.speed[0], series.dropped) == (pytest.approx(5.5 * 1852 / 3600), {})


@pytest.mark.parametrize(
    ("style", "order"), [("%d.%m.%Y", "dmy"), ("%d.%m.%y", "dmy"), ("%y/%m/%d", "ymd")]
)
def test_the_likely_date_order_is_taken_and_stated(read, style, order):
    times = [datetime.datetime(2021, 3, 1) + datetime.timedelta(hours=12 * n) for n in range(8)]
    series = read(table("time,ws,wd", WINDS * 2, times, f"{style} %H:%M"))
    assert starts(series) == times
    assert f"in the order {order}" in series.assumptions[1]


def test_german_months_and_japanese_halves_of_the_day(read):
    stamps = ["31. März 2024 22:00", "31-Mrz-24 23:00", "2024/4/1 午前 12:00", "2024/4/1 午後 1:00"]
    series = read("time,ws,wd\n" + "".join(f"{stamp},5,10\n" for stamp in stamps))
    expected = ["03-31 22", "03-31 23", "04-01 00", "04-01 13"]
    assert [time.strftime("%m-%d %H") for time in starts(series)] == expected


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Richtung", ["NNO", "Ost", "Südsüdost", "Westen"]),
        ("風向(16方位)", [1, 4, 7, 12]),
        ("dir (rad)", np.radians([22.5, 90, 157.5, 270])),
        ("dir", ['"22,5°"', "90 deg", "157.5°", "270度"]),
    ],
)
def test_directions_in_other_words_and_units(read, name, cells):
    series = read(table(f"time,ws,{name}", [f"5 m/s,{cell}" for cell in cells]))
    np.testing.assert_allclose(series.wind.direction, [22.5, 90, 157.5, 270])
    assert series.wind.speed.tolist() == [5] * 4


def test_a_direction_of_99_9_is_a_gap_only_where_it_stands_out(read):
    def gaps(directions):
        text = "ws,wd\n" + "".join(f"5,{direction:g}\n" for direction in directions)
        return np.isnan(read(text).wind.direction).sum()

    assert gaps([*range(0, 360, 9), 99.9]) == 1
    assert gaps([*np.arange(90, 110, 0.3), 99.9]) == 0
    assert gaps([*np.arange(0, 360, 7.3), *[99.9] * 9]) == 9


@pytest.mark.parametrize(
    ("title", "factor"),
    [("All speeds in kt", 1852 / 3600), (",km/h,deg", 1 / 3.6), ("Wind mast KT-1", 1)],
)
def test_a_unit_may_stand_in_the_title_rows(read, title, factor):
    assert read(table(f"{title}\ntime,ws,wd", WINDS)).wind.speed[0] == pytest.approx(5.5 * factor)
    assert read(table(f"{title}\ntime,ws (m/s),wd", WINDS)).wind.speed[0] == 5.5


def test_two_units_in_the_title_rows_are_asked_about(read):
    with pytest.raises(InputError, match=r"m/s and mph.*--speed-unit"):
        read(table("Limits: 30 m/s or 67 mph\ntime,ws,wd", WINDS))


@pytest.mark.parametrize("offset", [0, 180])
def test_directions_towards_which_the_wind_blows_are_turned_once(read, offset):
    series = read(table("time,wind_speed,wind_to_direction", WINDS), direction_offset=offset)
    assert series.wind.direction.tolist() == [190, 280, 10, 100]


def test_a_count_of_hours_is_no_time_and_hours_of_the_day_are_no_samples(read):
    rows = ["hour,ws,wd", *(f"{hour},5,10" for hour in range(1, 49))]
    assert not read("\n".join(rows)).is_timed
    with pytest.raises(InputError, match="no column holds dates"):
        read("\n".join(rows[:25]))


def test_mcp_needs_times(read):
    with pytest.raises(InputError, match="no column holds dates"):
        read("ws,wd\n5,1\n6,2\n", for_mcp=True)


def test_a_marker_depends_on_the_unit(read):
    text = table("time,ws,wd", ["99,10", "999,10", "9999,10"])
    assert np.isnan(read(text, speed_unit="knots").wind.speed).all()
    np.testing.assert_allclose(read(text, speed_unit="cm/s").wind.speed, [0.99, 9.99, np.nan])


def test_a_unit_is_never_converted_twice(read):
    text = table("time,speed (knots),dir", WINDS)
    assert read(text, speed_multiplier=0.5144).wind.speed[0] == pytest.approx(5.5 * 0.5144)
    with pytest.raises(InputError, match="--speed-unit"):
        read(text, speed_multiplier=1.02)
    both = read(text, speed_multiplier=1.02, speed_unit="knots")
    assert both.wind.speed[0] == pytest.approx(5.5 * 1.02 * 1852 / 3600)


def test_components_give_speed_and_direction(read):
    series = read(table("time,u100,v100", ["0,-5", "-3,0", "3,3", "4,0"]))
    np.testing.assert_allclose(series.wind.speed, [5, 3, 18**0.5, 4])
    np.testing.assert_allclose(series.wind.direction, [0, 90, 225, 270])


def test_corrections_limits_and_markers(read):
    cells = ["10,350", "99.9,99.9", "0.1,9999.9", "50,360"]
    series = read(
        table("time,ws,wd", cells),
        speed_multiplier=0.5,
        speed_offset=-0.2,
        direction_offset=20,
        max_speed=60,
    )
    np.testing.assert_allclose(series.wind.speed, [4.8, np.nan, 0, 24.8])
    np.testing.assert_allclose(series.wind.direction, [10, 119.9, np.nan, 20])


def test_directions_may_be_words_points_or_signed(read):
    words = read(table("time,ws,wd", ["5,NNE", "5,south-west", "5,西北西", "0.1,Calm"]))
    np.testing.assert_equal(words.wind.direction, [22.5, 225, 292.5, np.nan])
    points = read(table("time,ws,wd", ["5,1", "5,16", "0.2,0", "5,8"]), direction_multiplier=22.5)
    np.testing.assert_equal(points.wind.direction, [22.5, 0, np.nan, 180])
    assert (words.undirected.sum(), points.undirected.sum()) == (1, 1)
    signed = read(table("time,ws,wd", ["5,-10", "5,-90", "5,-170", "5,-45"]))
    assert signed.wind.direction.tolist() == [350, 270, 190, 315]


JMA = """ダウンロードした時刻：2024/02/02 10:00:00

,甲,甲,甲,甲,甲,乙,乙,乙,乙,乙
年月日時{names}
,,,風向,風向,,,,風向,風向,
,,品質情報,,品質情報,均質番号,,品質情報,,品質情報,均質番号
2024/1/31 23:00:00,1.0,8,北,8,1,2.0,8,東,8,1
2024/2/1 00:00:00,1.1,8,北,8,1,2.1,5,南,5,1
2024/2/1 1:00:00,1.2,8,北,8,1,2.2,4,西,8,1
2024/2/1 2:00:00,1.3,8,北,8,1,2.3,8,西,2,2
""".format(names=",風速(m/s)" * 10)


def test_jma_flags_stations_and_homogeneity(read):
    with pytest.raises(InputError, match=r"2 \(甲 風速\(m/s\)\), 7 \(乙 .*--speed 2"):
        read(JMA, "cp932")
    series = read(JMA, "cp932", speed=7)
    assert (starts(series), series.utc_offset, series.site.description) == (TIMES, 9, "乙")
    np.testing.assert_equal(series.wind.speed, [2.0, 2.1, np.nan, 2.3])
    np.testing.assert_equal(series.wind.direction, [90, 180, 270, np.nan])
    assert "homogeneity number changes on line 10" in series.warnings[0]


NRG_PRO = """NRG Systems SymphoniePRO Desktop Application
Site Properties
Site Number:\t000110
Latitude:\t44.3290
Longitude:\t-73.1100
Elevation:\t110
Time Zone:\tUTC-05:00
Sensor History
Channel:\t1
Type:\tAnemometer
Description:\tNRG S1 wind speed
Height:\t58.00
Data
"""
NRG_SDR = """SDR\t7.03.15
-----Site Information-----
Site #\t0001
-----Sensor Information-----
Channel #\t1
Type\t1
Description\tNRG #40 Maximum Anem.
Height\t58 m
Units\tmph

Channel #\t7
Type\t3
Description\t#200P Wind Vane
Height\t57 m
Units\tdeg

"""


def test_nrg_exports(read):
    cells = [f"{wind[:3]},0.7,12,{wind[4:]},4" for wind in WINDS]
    anemometer, vane = "Ch1_Anem_58.00m_E_", "Ch13_Vane_57.00m_S_"
    header = f"Timestamp,{anemometer}Avg_m/s,{anemometer}SD_m/s,{anemometer}Gust_m/s,"
    header += f"{vane}Avg_Deg,{vane}GustDir_Deg"
    pro = read(NRG_PRO + table(header, cells).replace(",", "\t"), for_mcp=True)
    assert (pro.utc_offset, pro.site.latitude, pro.site.longitude) == (-5, 44.329, -73.11)
    header = "Date & Time Stamp,CH1Avg,CH1SD,CH1Max,CH7Avg,CH7SD"
    sdr = read(NRG_SDR + table(header, cells).replace(",", "\t"), for_mcp=True)
    for series, factor in ((pro, 1), (sdr, 0.44704)):
        assert (starts(series), series.site.height, series.wind.direction[1]) == (TIMES, 58, 100)
        assert (series.wind.speed[0], series.wind.std[0]) == pytest.approx(
            (5.5 * factor, 0.7 * factor)
        )


def test_campbell_quotes_and_nan(read):
    head = '"TOA5","mast","CR1000","1","Std","CPU:a","2","Ten"\n"TIMESTAMP","RECORD","A_Avg","B"\n'
    head += '"TS","RN","meters/second","degrees"\n"","","Avg","WVc"'
    series = read(table(head, ["0,5.5,10", '1,"NAN",20'], TIMES[1:], '"%Y-%m-%d %H:%M:%S"'))
    assert starts(series) == TIMES[:2]
    np.testing.assert_equal(series.wind.speed, [5.5, np.nan])


def test_damaged_and_repeated_rows_are_dropped_with_their_lines(read):
    text = table("time,ws,wd,t", [f"{wind},1" for wind in WINDS])
    rows = text.splitlines()
    extra = [rows[1], rows[2].replace("6.5", "9"), "2024-02-30 00:00,5,5,1", "2024-02-01 02:00,5,2"]
    series = read("\n".join([*rows, *extra]))
    assert series.wind.speed.tolist() == [5.5, 6.5, 7.5, 8.5]
    assert series.dropped == {
        "repeated row": [6],
        "repeated time with other values": [7],
        "unreadable time": [8],
        "wrong number of cells": [9],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("time,ws,wd", WINDS, TIMES[:2] * 2), "line 4.*on line 2 too"),
        (table("time,ws,wd", WINDS[:1]), "no series"),
        ("time,ws,wd\n2024-01,5,1\n2024-02,5,1\n", "monthly values"),
        ("time,ws,wd\n13/01/2024 0:00,5,1\n01/14/2024 0:00,5,1\n", "line 3.*does not fit"),
        ("time,ws,wd\n24/01/23 0:00,5,1\n24/01/23 1:00,5,1\n", "--date-order ymd"),
        ("time,ws,wd\nnoon,5,1\ndusk,5,1\n", "line 2.*'noon' is not a date"),
        ("month,ws,wd\n1,5,1\n2,6,2\n", "no column holds dates"),
        (table("time,ws,wd", ["5,5,10"] * 4), "line 2: the row has 4 cells"),
        (table("Zeit,Windstärke,Richtung", ["3,10", "4,20"]), "Beaufort"),
        (table("time,ws,t", WINDS), "--direction COLUMN"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_doubts(read):
    times = [START + datetime.timedelta(minutes=10 * n) for n in [*range(300), *range(300, 480, 6)]]
    cells = [f"{30 + n % 7},{n % 16 + 1}" for n in range(len(times))]
    warnings = " ".join(read(table("time,ws,wd", cells, times)).warnings)
    assert "not 10 minutes after" in warnings
    assert "--speed-unit" in warnings
    assert "--direction-multiplier 22.5" in warnings


@given(st.sampled_from([JMA, table("Date,Time,ws,wd", WINDS, style="%d/%m/%Y,%H%M")]), st.data())
def test_a_garbled_file_gives_a_series_or_an_input_error(read, text, data):
    at, length = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 40))
    noise = data.draw(st.text('09,:/-."\ne風', max_size=5))
    with contextlib.suppress(InputError):
        wind = read(text[:at] + noise + text[at + length :], speed=2 if text == JMA else None).wind
        assert (np.diff(wind.starts) > 0).all()
        assert not (wind.speed > 75).any()
