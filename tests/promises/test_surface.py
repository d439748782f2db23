"""A program written against a released version must keep working."""

from pathlib import Path

from tests.promises.surface import surface


def test_all_that_was_released_is_still_there(tmp_path):
    records = Path(__file__).parent.glob("surface-*.txt")
    released = {line for record in records for line in record.read_text("utf-8").splitlines()}
    assert released
    assert sorted(released - surface(tmp_path)) == []
