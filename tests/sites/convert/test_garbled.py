"""Cut and garbled files give a result or a message that names them, and nothing else."""

import os
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import atlas

KINDS = ["tab", "mwt", "mwp", "wrg", "rsf", "mrg", "pow", "wtg", "dat"]
WORDS = [b"", b"0", b"-1", b"nan", b"inf", b"1e999", b"1e-300", b"9" * 30, b"1000000", b"0.05"]
WORDS += [b"\n", b",", b"=", b"'", b"/", b"&DATA", b"\xff\xfe", b"\x00", b"<", b"|", "²".encode()]
EXAMPLES = int(os.environ.get("WINDATLAS_FUZZ_EXAMPLES", 60))
FIT = {"weibull_scale": 8.3, "weibull_shape": 2.2}

edits = st.lists(
    st.tuples(
        st.sampled_from(["cut", "word", "word", "byte", "drop line", "repeat line"]),
        st.floats(0, 1, exclude_max=True) | st.integers(0, 999).map(lambda n: n / 1000),
        st.sampled_from(WORDS) | st.binary(max_size=3),
    ),
    min_size=1,
    max_size=3,
)


def garbled(content, changes):
    for kind, where, word in changes:
        at = int(where * len(content))
        if kind in ("cut", "byte"):
            content = content[:at] + (word + content[at + 1 :] if kind == "byte" else b"")
            continue
        parts = re.split(rb"([\d.]+)" if kind == "word" else rb"(.*\n)", content)
        if len(parts) > 1:
            at = 1 + 2 * int(where**2 * (len(parts) // 2))
            parts[at] = {"word": word, "drop line": b"", "repeat line": parts[at] * 2}[kind]
        content = b"".join(parts)
    return content


@pytest.fixture(scope="module")
def samples(tmp_path_factory, reference):
    folder = tmp_path_factory.mktemp("samples")
    (folder / "a.dat").write_bytes((reference / "nedo_rose.dat").read_bytes())
    for kind in KINDS[:6]:
        atlas.convert_file(folder / "a.dat", folder / f"a.{kind}", **FIT)
    for kind in KINDS[6:8]:
        atlas.convert_file(reference / "sample_1500kW.pow", folder / f"a.{kind}")
    return folder


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=EXAMPLES)
@given(changes=edits, choice=st.integers(0, 5))
def test_a_clear_error_or_a_file_that_reads(samples, kind, changes, choice):
    source = samples / f"garbled.{kind}"
    source.write_bytes(garbled((samples / f"a.{kind}").read_bytes(), changes))
    result = samples / f"out.{KINDS[6 + choice % 2] if kind in ('pow', 'wtg') else KINDS[choice]}"
    for old in samples.glob("out.*"):
        old.unlink()
    try:
        atlas.convert_file(source, result, **(FIT if kind == "dat" else {}))
    except atlas.InputError as error:
        assert source.name in str(error)
        assert not result.exists()
    else:
        assert not re.search(r"(?<![\w'\"])(nan|inf)\b", result.read_text().split("\n", 1)[1][400:])
        atlas.convert_file(result, result.with_name(f"out.again{result.suffix}"))
