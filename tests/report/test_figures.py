import re
from dataclasses import replace
from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from bcgview.analysis.night import Night
from bcgview.analysis.review.vouching import Sample, vouch_by_reference
from bcgview.analysis.waves import choices
from bcgview.analysis.waves.average import average_beat
from bcgview.core import beat_edits
from bcgview.core.beats import BeatType
from bcgview.core.clock import Clock
from bcgview.core.errors import UserError
from bcgview.core.labels import Change, Labels, Run
from bcgview.core.merges import adopt_run
from bcgview.core.segments import Segment, SegmentKind
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.tables import write_csv
from bcgview.report.agreement_plots import INTERVALS, RATES
from bcgview.report.figures.average import average_figure, heat_map_figure
from bcgview.report.figures.methods import methods_paragraph
from bcgview.report.figures.pairs import AGREEMENT_PLOTS, agreement_figure, poincare_figure
from bcgview.report.figures.paper import Size
from bcgview.report.figures.strip import Trace, strip_figure
from bcgview.simulate import simulate
from bcgview.study.study import Study


@pytest.fixture(scope="module")
def night():
    truth, labels = simulate(120, seed=0), Labels()
    for track, beats, channel in (("J", truth.j_beats, "BCG"), ("R", truth.r_beats, "ECG")):
        beats = beats.changed(confidence=0.95, origin=0)
        run = Run(f"finds-{track}", "7", track, 0, 120, beats, {"depth": 3}, (channel,))
        labels = labels.apply(adopt_run(labels, run))
    return Night(truth.recording, labels)


def texts(figure, size=None):
    svg = ElementTree.fromstring(figure.rendered(size or figure.usual_size, "svg"))
    return ["".join(each.itertext()).strip() for each in svg.findall(".//{*}text")]


def test_each_format_has_the_size_asked_for(night):
    figure, size = poincare_figure(night, False), Size(127, 50.8)
    svg = ElementTree.fromstring(figure.rendered(size, "svg"))
    assert (svg.get("width"), svg.get("height")) == ("360pt", "144pt")
    pdf = figure.rendered(size, "pdf")
    assert re.search(rb"/MediaBox \[ 0 0 360 144 \]", pdf)
    assert b"/FontFile2" in pdf
    assert Image.open(BytesIO(figure.rendered(size, "png"))).size == (3000, 1200)


def test_a_strip_has_real_text_a_scale_bar_and_a_name_as_typed(night):
    channel = replace(night.recording.channel("BCG"), name=r"$\bad{$ <b>", unit="µg")
    found = texts(strip_figure(night, [Trace(channel)], 20, 30))
    assert {channel.name, "Time (s)", "J-peak", "Simulated"} <= set(found)
    assert any(re.fullmatch(r"[\d.e-]+ µg", text) for text in found)


def test_a_strips_numbers_are_its_samples_and_its_beats(night):
    channel = night.recording.channel("BCG")
    rows = list(strip_figure(night, [Trace(channel)], 20, 30).rows())
    np.testing.assert_array_equal([row[3] for row in rows if not row[4]], channel.cropped(20, 30).samples)
    marks_s = [row[2] for row in rows if row[4] == "J"]
    np.testing.assert_allclose(marks_s, night.labels.beats("J").between(20, 30).time_s, atol=1e-6)


@pytest.mark.parametrize("plot", AGREEMENT_PLOTS)
def test_an_agreement_plot_gives_the_pairs_behind_the_stated_bias(night, plot):
    figure = agreement_figure(night, plot, INTERVALS)
    _, ecg_ms, bcg_ms = np.array(figure.rows()).T
    assert np.mean(bcg_ms - ecg_ms) == pytest.approx(night.agreement.intervals_ms.statistics().bias, abs=1e-3)
    assert any(text.endswith("(ms)") for text in texts(figure))


def test_the_average_beat_and_a_short_strip_name_the_waves(night):
    beat = average_beat(night.vitals)
    assert {"I", "J", "K", f"Median and quartiles, n = {beat.count}"} <= set(texts(average_figure(beat, False)))
    strip = strip_figure(night, [Trace(night.recording.channel("BCG"))], 20, 24, names_waves=True)
    assert texts(strip).count("K") in range(3, 7)


def test_the_heat_maps_numbers_have_a_row_for_each_beat(night):
    figure = heat_map_figure(average_beat(night.vitals), False)
    rows = np.array(list(figure.rows()))
    assert rows.shape == (len(night.labels.beats("J")), len(figure.header))
    assert figure.header[1 + np.nanmedian(rows[:, 1:], axis=0).argmax()] == "at_0_ms"
    assert "Time from the J-peak (ms)" in texts(figure)


def test_nothing_to_draw_and_no_room_each_get_a_sentence(night):
    with pytest.raises(UserError, match="no successive intervals"):
        poincare_figure(Night(night.recording, Labels()), False)
    with pytest.raises(UserError, match="larger"):
        poincare_figure(night, True).rendered(Size(30, 25, 24), "png", 50)


def test_the_methods_say_what_was_run_and_what_a_person_did(night):
    before = methods_paragraph(night)
    assert 'in BCG by the detector "finds-J" (version 7, depth = 3)' in before
    assert "simulated recording" in before
    assert "person" not in before
    change = beat_edits.retype_beats("J", night.labels.beats("J")[:3], BeatType.PVC, "AB")
    assert "3 were placed or confirmed by a person" in methods_paragraph(
        Night(night.recording, night.labels.apply(change))
    )


def test_the_methods_tell_time_accepted_as_sure_from_time_that_was_looked_at(night):
    labels = night.labels.apply(vouch_by_reference(night.labels, np.array([[0.0, 30.0]]), "AB"))
    sample = Sample.draw(labels, np.array([[30.0, 39.0]]), np.random.default_rng(0))
    labels = labels.apply(sample.kept_in(labels))
    labels = labels.apply(sample.vouch_for(labels, np.array([[48.0, 120.0]]), "AB"))
    seen = Segment(108, 120, SegmentKind.REVIEWED, author="AB", track="J")
    text = methods_paragraph(Night(night.recording, labels.apply(Change("", segments_added=(seen,)))))
    of_j, of_r = text.split("R-peaks")
    assert "reviewed over 85 % of the time" in of_j
    assert "25 % of the recording that was accepted unseen, because the BCG and the reference agreed" in of_j
    assert "50 % of the recording that was accepted unseen, after a check of random places (0 of " in of_j
    assert "if errors come singly" in of_j
    assert "unseen" not in of_r + methods_paragraph(night)


def test_the_methods_name_the_ecgs_filter_and_a_fitted_clock(night):
    assert "ECG went through a 0.5 to 40 Hz" in average_figure(average_beat(night.vitals), False).method
    assert "clock" not in methods_paragraph(night)
    aligned = Night(night.recording, replace(night.labels, clock=Clock(1.5, 40)))
    assert "(offset 1.500 s, drift 40 ppm)" in methods_paragraph(aligned)


def test_the_time_axis_calls_j_what_the_user_does(night):
    labels = night.labels.apply(choices.rename_waves(night.labels, ["MC", "IM", "AO", "IC", "RE"]))
    beat = average_beat(Night(night.recording, labels).vitals)
    assert "Time from the AO-peak (ms)" in texts(average_figure(beat, False))


def test_numbers_saved_into_a_study_are_not_taken_for_recordings(night, tmp_path):
    write_edf(tmp_path / "night.edf", night.recording)
    beat = average_beat(night.vitals)
    figures = [average_figure(beat, False), heat_map_figure(beat, False), poincare_figure(night, False)]
    figures += [agreement_figure(night, "Box", measure) for measure in (RATES, INTERVALS)]
    figures += [strip_figure(night, [Trace(night.recording.channel("BCG"))], 0, 10)]
    for number, figure in enumerate(figures):
        write_csv(tmp_path / f"figure {number}.csv", figure.header, figure.rows())
    assert list(Study.open(tmp_path).entries) == ["night.edf"]
