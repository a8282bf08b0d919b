import numpy as np
import pytest

import frischauf_grid as fg
from frischauf_grid._base.classes import class_labels, classify, parse_classes


@pytest.mark.parametrize(
    "given",
    ["1-3, 4–6, 7 to 8", ["1-3", "4..6", (7, 8)], [[1, 3], [4, 6], [7, 8]], "1,0-3; 4-6; 7-8;"],
)
def test_ranges_hold_both_their_limits(given):
    classes = parse_classes(given)
    assert parse_classes(classes) == classes
    assert class_labels(classes) == ["1–3", "4–6", "7–8"]
    assert classify([0, 1, 3, 3.5, 4, 8, 9, np.nan], classes).tolist() == [
        -1,
        0,
        0,
        -1,
        1,
        2,
        -1,
        -1,
    ]


@pytest.mark.parametrize("given", ["1, 4, 5", [1, 4, 5], np.array([1, 4, 5]), "1-4, 4-5, 5+"])
def test_numbers_alone_are_lower_limits(given):
    classes = parse_classes(given)
    assert parse_classes(classes) == classes
    assert class_labels(classes) == ["1–4", "4–5", "≥ 5"]
    assert class_labels(classes, whole=True) == ["1–3", "4", "≥ 5"]
    assert classify([0, 1, 3.9, 4, 5, 1e9], classes).tolist() == [-1, 0, 0, 1, 2, 2]


def test_negative_open_and_single_classes():
    classes = parse_classes("<=-5, -5--1, 0, >= 0.7")
    assert class_labels(classes) == ["< −5", "−5 to −1", "0", "≥ 0.7"]
    assert classify(np.float32([-9, -5, 0, 0.1, 0.7]), classes).tolist() == [0, 1, 2, -1, 3]


@pytest.mark.parametrize(
    "given", ["", 5, "3-1", "1-4, 3-6", "4, 1", "1, 1", "few", [[1, 2, 3]], [np.nan], range(999)]
)
def test_wrong_classes_are_refused_with_an_example(given):
    with pytest.raises(fg.FrischaufGridError, match="Give ranges such as"):
        parse_classes(given)
