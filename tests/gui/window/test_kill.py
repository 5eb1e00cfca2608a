import multiprocessing

import pytest

from tests.gui.window.victim import kill_while_editing


@pytest.mark.skipif("forkserver" not in multiprocessing.get_all_start_methods(), reason="fifty cold starts are slow")
def test_every_edit_that_was_shown_survives_fifty_kills(night):
    rounds = list(kill_while_editing(night, kills=50))
    assert all(each.survived for each in rounds)
    assert rounds[-1].shown_edits > 50
