"""What comes back from a worker when a task fails."""

import pickle
import threading

from atlas import __version__
from atlas.cluster._attempt import attempt


def fail(code):
    error = ValueError(f"code {code}")
    error.connection = threading.Lock()
    raise error


def test_error_that_cannot_be_pickled_keeps_its_message():
    sent = pickle.dumps(attempt(__version__, b"", pickle.dumps((fail, [7]))))
    assert str(pickle.loads(sent).error) == "ValueError: code 7"
