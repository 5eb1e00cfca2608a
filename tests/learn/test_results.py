import pytest

from bcgview.learn.training.results import NEW, SHIPPED, Outcome, Tally


@pytest.mark.parametrize(("hits", "how"), [(90, "better than"), (80, "about as well as"), (70, "worse than")])
def test_the_verdict_says_which_model_does_better(hits, how):
    tallies = {name: Tally("bilstm", [[900, 0], [100 - n, n]]) for name, n in ((NEW, hits), (SHIPPED, 80))}
    assert f"does {how} the shipped one" in Outcome("bilstm", "", tallies).verdict
    assert Outcome("bilstm", "", {NEW: tallies[NEW]}).verdict == ""
