import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from atlas import InputError
from atlas.formats.text import _files
from atlas.formats.text._files import iterate_lines, read_text
from atlas.formats.text._safe import ascii_line, csv_text, safe_file_name

JAPANESE = "年月日時,風速(m/s),風向\n2020/1/1,3.2,北\n"
WESTERN = "Smed Sørensens Vej, Höhe, température °C, it’s\n1,2\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((JAPANESE, e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp932", "euc_jp")),
        *((WESTERN, e) for e in ("cp1252", "utf-16-le", "utf-16-be")),
        ("dir,北\n", "cp932"),
        ("Café Nord\n", "cp1252"),
        ("Temp °C\n", "cp1252"),
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, text, encoding, end):
    (tmp_path / "a").write_bytes(text.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a") == text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp932"])
def test_a_large_file_streams_the_same_lines(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(_files, "_WHOLE_FILE_BYTES", 10)
    (tmp_path / "a").write_bytes(JAPANESE.replace("\n", "\r\n").encode(encoding))
    assert list(iterate_lines(tmp_path / "a")) == JAPANESE.splitlines()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \r\n", "is empty"),
        (b"PK\x03\x04abc", "Excel workbook"),
        (b"abc\x00\x01defghijklmnopq", "NUL"),
        ("abc".encode("utf-16")[:-1], "cut short"),
        (b"x" * 2001, "larger than"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", max_bytes=2000)


def test_a_doubtful_encoding_is_named(tmp_path, caplog):
    (tmp_path / "a").write_bytes(JAPANESE.encode("cp932"))
    read_text(tmp_path / "a")
    assert not caplog.text
    (tmp_path / "a").write_bytes("Büté Viçtélä ".encode() + b"\xe9")
    assert read_text(tmp_path / "a") == "Büté Viçtélä \ufffd"
    assert "is read as utf-8" in caplog.text


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "a")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_formulas_stay_text():
    for text in ("=1+1", " +1", "-1", "@a", "\tx", "＝1"):
        assert csv_text(text) == "'" + text
    assert csv_text("T-1") == "T-1"


@given(st.text() | st.sampled_from(["..", "../x", "CON", "a/b\\c", "風" * 200]))
def test_any_text_gives_one_safe_name_and_one_ascii_line(text):
    name = safe_file_name(text)
    assert name == os.path.basename(name) and name[0] not in ".-" and name.upper() != "CON"
    assert len(name.encode()) < 130 and not set(name) & set('\\:*?"<>|')
    assert ascii_line(text).isascii() and ascii_line(text).isprintable()


def test_a_stray_byte_after_a_byte_order_mark_costs_only_itself(tmp_path):
    (path := tmp_path / "marked.csv").write_bytes("\ufeff風速,H".encode() + b"\xf6he\n1,2\n")
    assert read_text(path) == "風速,H\ufffdhe\n1,2\n"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        *(("Москва Анадырь", encoding) for encoding in ("cp1251", "koi8-r", "cp866")),
        ("МУРМАНСК ТЕРИБЕРКА", "cp1251"),
        ("张北 酒泉 哈密", "gbk"),
        ("风机1 风机2", "gbk"),
        ("台北 澎湖 新竹", "big5"),
        ("제주 고산 대관령", "cp949"),
        ("Łódź Świnoujście", "cp1250"),
        ("São_João Ålesund", "cp1252"),
    ],
)
def test_a_few_names_tell_their_code_page(tmp_path, names, encoding):
    text = "name,lat\n" + "".join(f"{name},45.5\n" for name in names.split())
    (tmp_path / "a.csv").write_text(text, encoding)
    assert read_text(tmp_path / "a.csv") == text
