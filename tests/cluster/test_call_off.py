import pickle
import threading
import time

from atlas import __version__
from atlas._tasks import stop_if_called_off
from atlas.cluster._attempt import attempt_in_run, call_off

begun, finished = threading.Event(), []


def slow(item):
    begun.set()
    time.sleep(0.2)
    finished.append(item)


def test_calling_off_waits_for_the_task_in_hand_and_drops_the_next():
    first, second = (("a run", __version__, b"", pickle.dumps((slow, [n]))) for n in (1, 2))
    threading.Thread(target=attempt_in_run, args=first).start()
    assert begun.wait(30)
    call_off("a run")
    assert finished == [1]
    attempt_in_run(*second)
    assert finished == [1]


def endless(_):
    while True:
        begun.set()
        stop_if_called_off()


def test_a_long_task_stops_when_its_run_is_called_off():
    begun.clear()
    task = "a long run", __version__, b"", pickle.dumps((endless, [None]))
    thread = threading.Thread(target=attempt_in_run, args=task, daemon=True)
    thread.start()
    assert begun.wait(30)
    call_off("a long run")
    thread.join(30)
    assert not thread.is_alive()
