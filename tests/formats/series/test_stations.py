import pandas as pd
import pytest

from atlas import InputError
from atlas.formats.series._station_means import read_annual_means
from atlas.formats.series._stations import read_stations, with_changes

HEADER = "name,lat,lon,height"


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding)
        return tmp_path / "table.csv"

    return save


@pytest.fixture(scope="module")
def hokkaido(reference):
    return read_stations(reference / "hokkaido_stations.csv")[0]


@pytest.mark.parametrize(
    "text",
    [
        "Station;Latitude;Longitude;Elevation;Height (m)\n稚内;45,415;141,67833;2,8;23,5\n",
        "観測所,緯度,,経度,,海面上の高さ [m],風速計の高さ [m]\n"
        ",度,分,度,分,,\n稚内,45,24.9,141,40.7,2.8,23.5\n",
        "name,lat_deg,lat_min,lon_deg,lon_min,height\n稚内,45,24.9,141,40.7,23.5\n",
        "地点,緯度(度),緯度(分),経度(度),経度(分),風速計の高さ\n稚内,45,24.9,141,40.7,23.5\n",
        "name,lat,lon,height,anemometer height\n稚内,45°24.9'N,141度40分42秒,2.8,23.5\n",
    ],
)
def test_a_station_reads_the_same_in_every_form(saved, text):
    ((name, _, *place, change),), warnings = read_stations(saved(text, "cp932"))
    assert (name, change, warnings) == ("稚内", None, [])
    assert place == pytest.approx([45.415, 141.6783, 23.5], abs=1e-4)


@pytest.mark.parametrize(
    "cell",
    [
        "2000",
        "2000.0",
        "2000-10-01",
        "01/10/2000",
        "1993; 2000",
        "2000, 1993",
        "20001001",
        "36800",
        "2000年10月",
        "Oct 1, 2000",
    ],
)
def test_the_last_change_is_found(saved, cell):
    stations, _ = read_stations(saved(f'{HEADER},changes\nA,43,141,10,"{cell}"\nB,43,141,10\n'))
    assert [station.last_change_year for station in stations] == [2000, None]


def test_changes_may_have_a_table_of_their_own(saved, hokkaido):
    changes = saved("station,date,reason\n釧路,2000-10-01,moved\n釧 路,1995-01-01,new vane\n")
    years = {station.name: station.last_change_year for station in with_changes(hokkaido, changes)}
    assert (years["釧路"], years["稚内"]) == (2000, None)
    with pytest.raises(InputError, match=r"line 2.*'Kushiro' is not in the station list"):
        with_changes(hokkaido, saved("station,date\nKushiro,2000\n"))


def test_dates_in_an_unknown_column_are_pointed_out(saved):
    _, (warning,) = read_stations(saved(f"{HEADER},break\nA,43,141,10,2000\nB,43,141,10,\n"))
    assert "'break' (column 5) holds dates" in warning


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,141,43,10,", "line 2, 'lat'.*'141' is not an angle"),
        ("A,43,141,0,", "above the ground"),
        ("A,43,141,10,\na,44,141,10,", "line 3.*on line 2 too"),
        (",43,141,10,", "no name"),
        ("A,43,141,10,1993; 1/10/00", "four-digit year"),
        ("A,43,141,10,1993 1/10/00", "four-digit year"),
    ],
)
def test_faults_in_the_list_are_named(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_stations(saved(f"{HEADER},changes\n{rows}\n"))


def test_wide_and_long_tables_give_the_same_means(saved, reference, hokkaido):
    path = reference / "hokkaido_station_annual_means.csv"
    wide = pd.read_csv(path, index_col=0)
    long = (
        wide.rename_axis("Year")
        .reset_index()
        .melt("Year", var_name="Station", value_name="Mean (m/s)")
    )
    assert read_annual_means(path, hokkaido).speeds == wide.to_dict()
    for text in (
        wide.rename_axis("").to_csv(sep=";", decimal=","),
        wide.T.to_csv(),
        wide.T.rename_axis("station").to_csv(sep="\t"),
        wide.add_suffix(" (m/s)").to_csv() + "平均" + ",4.5" * 8,
        long.to_csv(index=False),
        long.iloc[:, ::-1].assign(height=10).to_csv(index=False),
    ):
        assert read_annual_means(saved(text), hokkaido).speeds == wide.to_dict()


def test_stations_may_go_by_their_numbers(saved):
    stations, _ = read_stations(saved(f"id,{HEADER}\n47401,A,43,141,10\n47402,B,43,141,10\n"))
    means = read_annual_means(saved("year,47401,47402\n2001,4.5,5\n"), stations)
    assert means.speeds == {"A": {2001: 4.5}, "B": {2001: 5}}


def test_gaps_and_marks_give_reasons(saved, hokkaido):
    means = read_annual_means(
        saved("year,稚内\n2001,4.5 )\n2002,4.6 ]\n2003,\n2004,-999\n"), hokkaido
    )
    assert (means.speeds, list(means.gaps["稚内"])) == ({"稚内": {2001: 4.5}}, [2002, 2003, 2004])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,稚内\n2001,4.5\n2001,4.6\n", "line 3.*two means for 2001"),
        ("year,稚内\n2001,4.5\n01,4.6\n", "line 3.*'01' is not a year"),
        ("year,稚内\n2001,about 4\n", "line 2.*not a number"),
        ("station,year,a,b\n稚内,2001,4,5\n", "name it 'speed'"),
        ("2001,4.5\n2002,4.6\n", "no header"),
    ],
)
def test_faults_in_the_means_are_named(saved, hokkaido, text, message):
    with pytest.raises(InputError, match=message):
        read_annual_means(saved(text), hokkaido)


JMA_LIST = """都府県振興局,観測所番号,種類,観測所名,ｶﾀｶﾅ名,緯度(度),緯度(分),経度(度),経度(分),\
海面上の高さ(ｍ),風速計の高さ(ｍ),温度計の高さ(ｍ),観測開始年月日,備考1
甲,11001,官,北浜,ｷﾀﾊﾏ,45,30.0,141,54.0,26,－,1.5,昭53.10.30,－
甲,11001,官,北浜,ｷﾀﾊﾏ,45,36.0,141,54.0,26,23.5,－,昭53.10.30,－
甲,11002,雨,山口,ﾔﾏｸﾞﾁ,45,0.0,141,0.0,9,－,－,#昭50.4.1,－
甲,11003,四,川上,ｶﾜｶﾐ,44,0.0,142,0.0,9,10,1.5,平15.1.1,－
乙,48003,四,川上,ｶﾜｶﾐ,36,0.0,138,0.0,9,6.5,1.5,平15.1.1,－
"""


def test_jmas_list_as_it_is_published(saved):
    stations, warnings = read_stations(saved(JMA_LIST, "cp932"))
    assert [s.name for s in stations] == ["北浜", "山口", "川上 (11003)", "川上 (48003)"]
    assert (stations[0].lat, stations[0].height, warnings) == (45.6, 23.5, [])
    assert pd.isna(stations[1].height)
    for text in ("year,48003\n2001,4", "name,id,year,speed\n川上,48003,2001,4"):
        assert read_annual_means(saved(text), stations).speeds == {"川上 (48003)": {2001: 4}}
    with pytest.raises(InputError, match=r"may be '川上 .11003.'.*number"):
        read_annual_means(saved("year,川上\n2001,4"), stations)


def test_annual_means_take_the_unit_of_a_title(saved):
    stations, _ = read_stations(saved(f"{HEADER}\nA,45,141,10"))
    means = read_annual_means(saved("Unit: 0.1 m/s\nyear,A\n2001,45"), stations)
    assert means.speeds["A"][2001] == 4.5
