import dataclasses
import pickle

import pytest

import frischauf_grid as fg

OWN = {
    "hub_height": "300 ft",
    "max_distance": "35 km",
    "target_height": "2 m",
    "azimuth_range": "350, 100 gon",
    "xi": "-1 mgon",
    "eta": "4,5",
}


@pytest.mark.parametrize(
    "observer",
    [fg.Observer(47, 8, 150, **OWN), fg.Observer.from_xy(2.6e6, 1.2e6, 2056, 150, **OWN)],
)
def test_a_points_own_keywords_are_parsed_and_kept(observer):
    numbers = [getattr(observer, key) for key in OWN if key != "azimuth_range"]
    assert numbers == pytest.approx([91.44, 35_000, 2, -3.24, 4.5])
    assert observer.azimuth_range == pytest.approx((350, 90))
    copies = {observer, dataclasses.replace(observer), pickle.loads(pickle.dumps(observer))}
    assert len(copies) == 1


def test_only_the_keywords_that_are_set_are_shown():
    assert repr(fg.Observer(1, 2, target_height=0)) == (
        "Observer(lat=1.0, lon=2.0, height=1.7, altitude=None, name=None, snap=None, "
        "target_height=0.0)"
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"hub_height": 95}, "hub_height 95 m is above height 1.7 m"),
        ({"hub_height": -1}, "hub_height -1 is out of range"),
        ({"max_distance": 0}, "above zero"),
        ({"azimuth_range": 90}, "azimuth_range 90 must be a list"),
        ({"xi": 5000}, "xi 5000 is out of range"),
        ({"eta": "3 m"}, "eta '3 m' has an unknown unit"),
    ],
)
def test_a_wrong_keyword_is_refused(keywords, message):
    with pytest.raises(fg.FrischaufGridError, match=message):
        fg.Observer(47, 8, **keywords)
