"""Keep credentials out of reports, logs and errors."""

import re

# A password may itself hold "@", and a secret key "/", so the user part runs to the last "@".
_USER = re.compile(r"(?<=://)(?:[^\s/@:]*:(?!\d+/)\S*|[^\s/?]*)@")
_QUERY = re.compile(r"(://[^\s?]*)\?\S*?(?=['\")>,:.]*(?:\s|$))")


def redact(text: str) -> str:
    """The text without the ``user:password@`` and the query of any URL in it."""
    return _QUERY.sub(r"\1", _USER.sub("", text))
