import gc
import weakref

from splitway.service import process


class Part:
    """Something that a weak reference can watch."""


def test_what_survives_a_slow_collection_is_not_visited_again_and_is_still_freed(monkeypatch):
    monkeypatch.setattr(process, "_LONGEST_COLLECTION", -1)
    part = Part()
    watch = weakref.ref(part)
    before = gc.get_threshold(), list(gc.callbacks)
    try:
        with process.suit_a_large_network():
            gc.collect()
            assert not any(each is watch() for each in gc.get_objects())
            del part
            assert watch() is None
    finally:
        gc.unfreeze()
    assert (gc.get_threshold(), gc.callbacks) == before
