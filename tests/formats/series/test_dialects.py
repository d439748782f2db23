"""Synthetic files in the layouts of weather services and loggers."""

import io
import zipfile

import numpy as np
import pytest

from atlas.formats._site import Site

NAN = np.nan


def lines(*parts):
    return "\n".join(parts) + "\n"


def isd_line(hour, wind):
    return f"0105010010999992020030{hour}004+70933-008667FM-12+000999999V020{wind}99999999"


def epw_row(hour, direction, speed):
    return f"1999,3,1,{hour},0,?9?9,1,2,3,99000,0,0,9,0,0,0,0,0,0,0,{direction},{speed},5,5,9,9"


KNMI = lines(
    "# BRON: (de kwaliteit kan wisselen, zie https://example.org/a)",
    "# STN         LON(east)   LAT(north)  ALT(m)      NAME",
    "# 260         5.180       52.100      1.90        Oost",
    "# HH        : tijd (HH=uur, UT.12 UT=13 MET, 14 MEZT.)",
    "# DD        : Windrichting (in graden) (360=noord, 90=oost, 0=windstil 990=veranderlijk)",
    "# FH        : Uurgemiddelde windsnelheid (in 0.1 m/s) / Hourly mean wind speed (in 0.1 m/s)",
    "# FX        : Hoogste windstoot (in 0.1 m/s) over het afgelopen uurvak",
    "# STN,YYYYMMDD,   HH,   DD,   FH,   FF,   FX,    T",
    "# ",
    "  260,20200301,    1,  360,   50,   60,   90,   41",
    "  260,20200301,    2,  990,   10,   20,   30,   41",
    "  260,20200301,    3,    0,    3,    0,   10,   41",
    "  260,20200301,    4,     ,     ,     ,     ,   41",
)
DWD = lines(
    "STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor",
    *(
        f"        3;202003010{row};eor"
        for row in ("100;3; 5.0; 360", "200;3; 1.0; 990", "300;3; 0.3; 990", "400;3;-999;-999")
    ),
)
NDBC = lines(
    "#YY  MM DD hh mm WDIR WSPD GST  WVHT   DPD   APD MWD   PRES  ATMP  VIS  TIDE",
    "#yr  mo dy hr mn degT m/s  m/s     m   sec   sec degT   hPa  degC   mi    ft",
    "2020 03 01 04 00  999 99.0 99.0  1.0    MM    MM  MM 1011.1  11.1   MM    MM",
    "2020 03 01 03 00   MM  0.3  7.9  1.0    MM    MM  MM 1011.1  11.1   MM    MM",
    "2020 03 01 02 00   99  1.0  7.9  1.0    MM    MM  MM 1011.1  11.1   MM    MM",
    "2020 03 01 01 00  360  5.0  7.9  1.0    MM    MM  MM 1011.1  11.1   MM    MM",
)
ISD_WINDS = ["360,1,N,0050,1", "999,9,V,0010,5", "999,9,C,0003,1", "120,1,N,0440,3"]
ISD_CSV = lines(
    '"STATION","DATE","SOURCE","LATITUDE","LONGITUDE","ELEVATION","NAME","WND","CIG"',
    *(
        f'"01001099999","2020-03-01T0{hour}:00:00","4","70.93","-8.66","9.0","A, NO","{wind}","9,9"'
        for hour, wind in [*enumerate(ISD_WINDS, 1), (1, "350,1,N,0057,1"), (2, "010,1,N,0021,1")]
    ),
)
ISD = lines(*(isd_line(f"10{h}", w.replace(",", "")) for h, w in enumerate(ISD_WINDS, 1)))
ISD_LITE = lines(
    *(
        f"2020 03 01 0{hour}    41    20 10111{direction:6}{speed:6}     8 -9999 -9999"
        for hour, direction, speed in [(1, 360, 50), (2, 99, 10), (3, 0, 3), (4, -9999, -9999)]
    )
)
CANADA = lines(
    '"Longitude (x)","Latitude (y)","Station Name","Date/Time (LST)","Year","Month","Day",'
    '"Time (LST)","Temp (°C)","Temp Flag","Wind Dir (10s deg)","Wind Dir Flag",'
    '"Wind Spd (km/h)","Wind Spd Flag","Wind Chill","Wind Chill Flag"',
    *(
        f'"-63.5","44.9","A","2020-03-01 0{h}:00","2020","03","01","0{h}:00","1","M",{wind},"","M"'
        for h, wind in enumerate(['36,"",18,""', '9,"E",3.6,"E"', '0,"",1.08,""', '1,"",7,"M"'], 1)
    ),
)
EPW = lines(
    "LOCATION,Port Town,-,AUS,TMYx,948660,-37.67,144.83,10.0,132.0",
    "DESIGN CONDITIONS,1,Heating,7,2.8,3.8,Wind speed,Date,12",
    "COMMENTS 1,Wind speed in knots was converted,time,direction",
    "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31",
    *(epw_row(*row) for row in [(1, 360, 5), (2, 99, 1), (3, 999, 0.3), (4, 10, 999)]),
).replace("1999,", "2020,")
WINDPRO = lines(
    "WindPRO Meteo Data Export version 7",
    "Geographical Coordinates (WGS84):\tLongitude: \t9.5\tLatitude: \t56.5",
    "Date time format:\tdd/MM/yyyy hh:mm",
    "UTC offset [minutes]:\t-210",
    "TimeStamp\tMeanWindSpeedUID_80.0m|Mean wind speed|L0|U75\tDirectionUID_80.0m|Wind direction"
    "\tTimeStampStatus\tSampleStatus_80.0m\tSampleStatus_180.0m\tDataStatus_DirectionUID_80.0m",
    "\t[m/s]\t[Degrees]\t\t\t\t",
    "01/03/2020 00:00\t5\t360\t0\t0\t1\t0",
    "01/03/2020 01:00\t1\t99\t0\t0\t1\t0",
    "01/03/2020 02:00\t0.3\t20\t0\t0\t1\t1",
    "01/03/2020 03:00\t9\t20\t0\t2\t1\t0",
)


@pytest.mark.parametrize(
    ("text", "second", "undirected", "zone", "site"),
    [
        (KNMI, NAN, [1, 2], 0, Site("Oost", 52.1, 5.18, elevation=1.9)),
        (KNMI[KNMI.index("# STN,") :], NAN, [1, 2], 0, Site()),
        (DWD, NAN, [1, 2], 0, Site()),
        (NDBC, 99, [], 0, Site()),
        (ISD_CSV, NAN, [1, 2], 0, Site("", 70.93, -8.66)),
        (ISD, NAN, [1, 2], 0, Site()),
        (ISD_LITE, 99, [2], 0, Site()),
        (CANADA, 90, [2], None, Site("", 44.9, -63.5)),
        (EPW, 99, [], 10, Site("Port Town", -37.67, 144.83, 10, 132)),
        (WINDPRO, 99, [], -3.5, Site("", 56.5, 9.5, 80)),
    ],
    ids=range(10),
)
def test_each_writers_file_reads_with_no_flags(read, text, second, undirected, zone, site):
    series = read(text)
    np.testing.assert_allclose(series.wind.speed, [5, 1, 0.3, NAN])
    np.testing.assert_allclose(series.wind.direction[:3], [0, second, NAN])
    assert np.flatnonzero(series.undirected).tolist() == undirected
    assert str(series.wind.starts.astype("datetime64[s]")[0]) == "2020-03-01T00:00:00"
    assert (series.utc_offset, series.site, series.warnings) == (zone, site, [])


def test_the_dwds_archive_gives_its_series(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("Metadaten_Geographie_00003.txt", "Stations_id;Stationshoehe\n3;202")
        archive.writestr("produkt_ff_stunde_00003.txt", DWD)
    assert read(packed.getvalue()).wind.speed[0] == 5


def test_columns_chosen_by_number_are_the_files_own(read):
    series = read(ISD_LITE, time="1,2,3,4", speed=5, direction=6)
    assert series.wind.speed.tolist() == [41] * 4


def test_a_damaged_line_among_fixed_columns_is_counted(read):
    assert read(ISD + ISD[:40] + "\n").dropped == {"unreadable time": [5]}


def test_sams_row_of_heights_names_the_columns(read):
    head = ["1,Town,KS,USA,2012,38.5,-99.25,600,1,8760", "Synthetic"]
    head += ["Temperature,Pressure,Speed,Direction,Speed,Direction", "C,atm,m/s,deg,m/s,deg"]
    text = lines(*head, "2,0,50,50,80,80", "9,0.9,5,10,6,20", "9,0.9,7,30,8,40")
    series = read(text, speed=5)
    assert (series.wind.speed.tolist(), series.wind.direction.tolist()) == ([6, 8], [20, 40])
    assert series.site == Site("", 38.5, -99.25, 80)


def test_an_nrg_channel_goes_by_its_unit(read):
    blocks = [
        f"Channel:\t{number}\nDescription:\tAcme WS9\nHeight:\t30.00\nUnits:\t{unit}"
        for number, unit in enumerate(["hPa", "mph", "deg"], 7)
    ]
    names = "Timestamp\tCh7_Avg_hPa\tCh8_Avg_mph\tCh8_Min_mph\tCh8_SD_mph\tCh9_Avg_deg\tCh9_SD_deg"
    rows = (f"2020-03-01 00:{minute}0:00\t990\t10\t2\t1\t45\t3" for minute in range(3))
    series = read(lines("NRG Systems", "Time Zone:\tUTC-05:00", *blocks, "Data", names, *rows))
    wind = series.wind
    assert (wind.speed[0], wind.std[0], wind.direction[0]) == pytest.approx((4.4704, 0.44704, 45))
    assert (series.utc_offset, series.site.height) == (-5, 30)
