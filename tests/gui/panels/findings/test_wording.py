from types import SimpleNamespace

import pytest

from bcgview.core.findings import Verdict
from bcgview.gui.panels.findings.wording import unreviewed_text


@pytest.mark.parametrize(
    ("waiting", "judged", "words"),
    [(1, 0, "the one finding"), (3, 0, "any of the 3 findings"), (1, 2, "1 of the 3 findings"), (0, 1, "")],
)
def test_the_warning_counts_in_plain_words(waiting, judged, words):
    findings = [SimpleNamespace(verdict=verdict) for verdict in [None] * waiting + [Verdict.CONFIRMED] * judged]
    assert unreviewed_text(findings) == (words and f"Nobody has checked {words}. The report says so.")
