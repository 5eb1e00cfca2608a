import csv
import json

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.core.beats import Origin
from bcgview.core.errors import UserError
from bcgview.core.labels import Change
from bcgview.core.recording import Recording
from bcgview.core.segments import Segment, SegmentKind
from bcgview.plugin.catalog import user_plugin_dir
from tests.breathing_cases import given_beats, swinging_beats_s, worn

DURATION_S = 1800
BEATS_S = swinging_beats_s(DURATION_S, from_s=900)


def rhythm(start_s, end_s, text):
    return Segment(start_s, end_s, SegmentKind.RHYTHM, text, Origin.IMPORTED)


def sign_of(*spans, beats_s=BEATS_S, screen=""):
    labels = given_beats(beats_s, DURATION_S).apply(Change("", segments_added=spans))
    return Night(Recording((worn("EEG", np.zeros(25 * DURATION_S), None),)), labels, screen).apnoea


def unknown(sign):
    return np.flatnonzero(np.isnan(sign.chance)).tolist()


NORMAL = rhythm(0, DURATION_S, "normal")


def test_swings_show_the_sign_and_a_resting_heart_does_not_even_with_missed_beats():
    for beats_s in (BEATS_S, np.delete(BEATS_S, slice(0, None, 23))):
        sign = sign_of(NORMAL, beats_s=beats_s)
        assert sign.chance[:13].max() < 0.5 < sign.chance[16:].min()
        assert sign.share() == pytest.approx(0.5, abs=0.07)


def test_no_minute_has_a_chance_in_af_or_in_an_unreadable_stretch_beside_it():
    spans = [(0, 330, "normal"), (330, 600, "af"), (600, 690, "unreadable"), (690, DURATION_S, "normal")]
    assert unknown(sign_of(*(rhythm(*each) for each in spans))) == list(range(5, 12))


def test_untrusted_minutes_and_those_without_beats_are_unknown():
    beats_s = BEATS_S[(BEATS_S < 1200) | (BEATS_S > 1320)]
    assert unknown(sign_of(NORMAL, Segment(120, 240, SegmentKind.UNREADABLE), beats_s=beats_s)) == [2, 3, 20, 21]


@pytest.mark.parametrize(
    ("spans", "beats_s", "cause"),
    [
        ((), BEATS_S, "not been screened"),
        ((rhythm(0, DURATION_S, "unreadable"),), BEATS_S, "unreadable"),
        ((rhythm(0, DURATION_S, "af"),), BEATS_S, "in AF"),
        ((NORMAL,), BEATS_S[:200], "needs 5 minutes"),
        ((NORMAL,), BEATS_S[:0], "needs 5 minutes"),
    ],
)
def test_not_assessed_says_why(spans, beats_s, cause):
    sign = sign_of(*spans, beats_s=beats_s)
    assert (len(unknown(sign)), np.isnan(sign.share()), cause in sign.text) == (30, True, True)


def test_a_users_screen_is_run_and_checked(run_cli):
    user_plugin_dir().mkdir(parents=True)
    (user_plugin_dir() / "mine.py").write_text(
        "from bcgview.plugin import apnoea_screen\n"
        "sure = apnoea_screen('sure')(lambda request: [1.0] * request.minutes)\n"
        "short = apnoea_screen('short')(lambda request: [1.0])\n"
    )
    assert unknown(sign_of(rhythm(0, 60, "af"), rhythm(60, DURATION_S, "normal"), screen="sure")) == [0]
    with pytest.raises(UserError, match='apnoea screen "short" returned 1 chances for 30 minutes'):
        sign_of(NORMAL, screen="short")
    usual, every = (json.loads(run_cli("plugins", "--json", *more)[1]) for more in ((), ("--all",)))
    assert {each["kind"] for each in usual} == {"detector", "rhythm"}
    assert [each["name"] for each in every if each["kind"] == "apnoea"] == ["cvhr", "short", "sure"]


def test_analyze_writes_a_row_a_minute_from_a_list_of_beats(run_cli, tmp_path):
    np.savetxt(path := tmp_path / "night.beats.csv", BEATS_S[BEATS_S > 120], "%.3f", header="time_s", comments="")
    assert run_cli("analyze", path, "-o", tmp_path / "out")[0] == 0
    rows = list(csv.DictReader((tmp_path / "out/apnoea.csv").read_text().splitlines()))
    assert [float(row["start_s"]) for row in rows] == list(range(0, DURATION_S, 60))
    assert [row["chance"] == "" for row in rows] == [True] * 2 + [False] * 28
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    share = np.mean([float(row["chance"]) >= 0.5 for row in rows[2:]])
    assert summary["apnoea_sign"]["percent"] == pytest.approx(100 * share)
    assert (summary["apnoea_sign"]["signal"], summary["breathing_pauses"]["count"]) == ("list of beats", None)
    status, _, errors = run_cli("analyze", path, "-o", tmp_path / "out", "--apnoea", "auto")
    assert (status, 'no apnoea screen "auto". Choose from cvhr' in errors) == (2, True)
