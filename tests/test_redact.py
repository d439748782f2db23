import pytest

from atlas._redact import redact


@pytest.mark.parametrize(
    ("text", "safe"),
    [
        ("https://ann:secret@example.org/a.nc", "https://example.org/a.nc"),
        ("https://ann:se@cr/et@example.org/a.nc", "https://example.org/a.nc"),
        ("https://secret@example.org/a.nc", "https://example.org/a.nc"),
        ("https://example.org/a.nc?sig=secret&x=1.5", "https://example.org/a.nc"),
        ("403, url='https://example.org/a?k=secret'.", "403, url='https://example.org/a'."),
        ("s3://a:secret@one/x and s3://b:secret@two/y", "s3://one/x and s3://two/y"),
    ],
)
def test_credentials_are_removed(text, safe):
    assert redact(text) == safe


@pytest.mark.parametrize(
    "text", ["/data/wind?.nc", "ann@example.org", "http://example.org:80/run@2/a.nc", "s3://b/a@2"]
)
def test_other_text_is_kept(text):
    assert redact(text) == text
