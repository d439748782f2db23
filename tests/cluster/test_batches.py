from hypothesis import given
from hypothesis import strategies as st

from atlas.cluster._attempt import Done
from atlas.cluster._batches import Batches


def taken(count, threads, seconds):
    waiting, batches = Batches(range(count)), []
    while waiting:
        batches.append(waiting.take(threads))
        waiting.note(Done(batches[-1], seconds * len(batches[-1])))
    return batches


@given(st.integers(1, 5000), st.integers(1, 1000), st.floats(0, 10))
def test_each_item_goes_once_and_no_thread_gets_more_than_its_share(count, threads, seconds):
    batches = taken(count, threads, seconds)
    assert [item for batch in batches for item in batch] == list(range(count))
    assert max(map(len, batches)) <= max(1, count / threads)


def test_only_a_large_cluster_joins_tasks_of_a_tenth_of_a_second():
    assert len(taken(65_000, 8, 0.1)) == 65_000
    assert len(taken(65_000, 500, 0.1)) < 3000


def test_quick_tasks_keep_their_own_results(runner):
    assert sorted(runner.run("Quick", abs, range(-3000, 0))) == [(n, -n) for n in range(-3000, 0)]


def test_large_items_go_in_small_batches():
    batches = Batches(range(100_000))
    batches.note_sent(len(batches.take(500)) * 500_000)
    batches.note(Done([None], 0.001))
    assert len(batches.take(500)) == 4
