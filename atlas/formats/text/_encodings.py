"""Tell the encoding of a text from its bytes."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = re.compile(r"(?:[\x00-\x7fÀ-ÿœŒšŠžŽ°²µ±€–—‘’‚“”„«»§©®™·•…‰½ºª´\xa0]|(?<=m)³)*+")
# Japanese comes in runs, or apart from Latin words; a misread accent sits inside a Latin word.
_JAPANESE = re.compile(
    r"[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff9f]{2,}|(?<![A-Za-z])[\u3000-\u9fff℃](?![a-z])"
)
# A few names are too little for statistics, but one word of our field settles the matter.
_TELLING_WORDS = {
    "cp932": "風速|風向|風車|観測|地点",
    "euc-jp": "風速|風向|風車|観測|地点",
    "gb18030": "风速|风向|风机|站点|站名|纬度",
    "big5": "風速|風向|風機|測站|站名|緯度",
    "cp949": "풍속|풍향|풍력|지점|위도",
    "cp1251": "(?i)ветр|станци|широта|вэу",
}
_CODE_PAGES = (*_TELLING_WORDS, "koi8-r", "cp866", "cp1250", "cp1252", "cp1253")


def marked_encoding(content: bytes) -> str | None:
    """What a byte-order mark shows, or the zeros of UTF-16."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def guess_encoding(sample: bytes) -> tuple[str, bool]:
    """The likeliest encoding of whole lines, and whether there is room for doubt."""
    as_utf8 = sample.decode(errors="replace")
    faults = as_utf8.count("\ufffd")
    if _count_foreign(as_utf8) - faults >= 3 * faults:  # At worst, a stray byte.
        return "utf-8", faults > 0
    foreign = b"\n".join([line for line in sample.splitlines() if not line.isascii()][:500])
    for encoding, words in _TELLING_WORDS.items():
        if re.search(words, _decoded(foreign, encoding)):
            return encoding, False
    if _is_everyday_shift_jis(foreign):
        return "cp932", False
    runs = re.findall(rb"[\x80-\xff]+", foreign)
    are_accents = sum(map(len, runs)) <= 2 * len(runs)
    if are_accents and _WESTERN.fullmatch(foreign.decode("cp1252", errors="replace")):
        return "cp1252", False
    return _by_statistics(foreign), True


def _by_statistics(foreign: bytes) -> str:
    import chardet

    found = chardet.detect(foreign, include_encodings=_CODE_PAGES)["encoding"]
    encoding = codecs.lookup(found or "cp1252").name
    # Windows' Cyrillic capitals are KOI8's small letters, and names begin with a capital.
    return "cp1251" if encoding == "koi8-r" and not re.search(b"[\xe0-\xff]", foreign) else encoding


def _is_everyday_shift_jis(foreign: bytes) -> bool:
    """Other code pages also decode as Shift-JIS, but to rare kanji and half-width kana."""
    text = _decoded(foreign, "cp932")
    count = _count_foreign(text)
    everyday = sum(0x81 <= letter.encode("cp932")[0] <= 0x98 for letter in text)
    return everyday > 0.8 * count and sum(map(len, _JAPANESE.findall(text))) > 0.6 * count


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _count_foreign(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))
