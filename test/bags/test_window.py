"""The stretch of a bag that is analysed."""

from sync_nodes.bags.window import Window


def test_only_contacts_in_the_window_count():
    early, late = ({"agent": "r1", "with": "a wall", "time": time} for time in (0.0, 5.0))
    assert Window().of([early, late]) == [early, late]
    assert Window(start=1).of([early, late]) == [late]
    assert Window(end=0).of([early, late]) == [early]
    assert Window(1, 2).of([early, late]) == [] and Window().of(None) is None
