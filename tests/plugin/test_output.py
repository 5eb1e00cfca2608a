import numpy as np
import pytest

from bcgview.plugin import Detection, Signal
from bcgview.plugin.output import BadOutput, checked_output


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (None, "nothing instead of a Detection"),
        ([1.0], "list instead"),
        (Detection([1, np.nan]), "NaN"),
        (Detection([2, 1]), "unsorted"),
        (Detection([1, 1]), "repeated"),
        (Detection([-1]), "outside"),
        (Detection([250, 500]), "seconds, not samples"),
        (Detection(np.arange(0, 10, 0.01)), "more than any heart"),
        (Detection([[1, 2]]), "flat list"),
        (Detection([1, [2]]), "flat list"),
        (Detection(["1"]), "flat list"),
        (Detection([True]), "flat list"),
        (Detection([1, 2], [0.5]), "1 confidences for 2 beats"),
        (Detection([1], [50]), "between 0 and 1"),
        (Detection([1], [np.nan]), "between 0 and 1"),
        (Detection([1], traces=[np.zeros(3)]), "list of Signals"),
        (Detection([1], traces=[Signal(np.zeros(3), 0)]), "rate is 0"),
    ],
)
def test_nonsense_is_refused(returned, cause):
    with pytest.raises(BadOutput, match=cause):
        checked_output(returned, 10.0)


def test_no_confidence_is_unknown():
    time_s, confidence = checked_output(Detection([1, 2]), 10.0).arrays
    assert time_s.tolist() == [1, 2]
    assert np.isnan(confidence).all()
