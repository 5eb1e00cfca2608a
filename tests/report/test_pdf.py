import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from matplotlib.lines import Line2D
from matplotlib.text import Text
from scipy.signal import find_peaks

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.beats import Beats, BeatType, Origin
from bcgview.core.calipers import Caliper
from bcgview.core.errors import Cancelled
from bcgview.core.findings import FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role, Sense
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.report.pdf.details import Details, Report
from bcgview.report.pdf.document import write_report
from bcgview.report.pdf.lettering import Lettering
from bcgview.report.pdf.sheets import Sheets
from bcgview.report.pdf.strips import Strip, draw_strip
from tests.rhythm_cases import findings_of, night_screening, simulated_night, with_beats

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler-utils is not installed")


def pages_of(path):
    text = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True).stdout.decode()
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


@needs_poppler
def test_a_report_keeps_confirmed_and_unreviewed_apart_and_prints_what_was_typed(tmp_path):
    truth, labels = simulated_night()
    labels = labels.apply(adopt_screening(labels, night_screening()))
    labels = labels.apply(judge(labels, findings_of(labels, FindingKind.AF), Verdict.CONFIRMED, "Kim", 900))
    labels = labels.apply(judge(labels, findings_of(labels, FindingKind.PVC)[2:], Verdict.REJECTED, "Kim", 900))
    details = Details("Пётр-7", "Ζωή", "Costs $x^2$ <b>a</b> \\frac\n" + "word " * 150 + "W" * 150)
    night = Night(truth.recording, labels)
    assert write_report(tmp_path / "r.pdf", Report(night, details)) == []

    pages = pages_of(tmp_path / "r.pdf")
    assert all("not validated on bed recordings" in page and "Пётр-7" in page for page in pages)
    assert f"{night.burden.af_percent:.1f} %" in pages[0]
    assert "all confirmed all unreviewed" in pages[0]
    assert "PVCs 0 2" in pages[0]
    text = " ".join(pages)
    for wanted in ("SIMULATED", "Ζωή", "Costs $x^2$ <b>a</b> \\frac", "RMSSD", "Agreement with the ECG", "Methods"):
        assert wanted in text
    confirmed, unreviewed = text.partition("Confirmed findings")[2].split("Unreviewed findings", 1)
    assert [(part.count("AF at"), part.count("PVC at")) for part in (confirmed, unreviewed)] == [(1, 0), (0, 2)]
    (af,) = night.having(Verdict.CONFIRMED)
    assert f"AF at {night.time_text(af.start_s)}" in confirmed
    subprocess.run(["pdftoppm", "-r", "25.4", "-png", tmp_path / "r.pdf", tmp_path / "page"], check=True)
    for image in tmp_path.glob("page*.png"):
        ink = imread(image).min(axis=2) < 0.9
        assert ink[:, :195].any()
        assert not ink[:, 196:].any()


@needs_poppler
def test_a_recording_without_beats_is_unknown_and_not_normal(tmp_path):
    write_report(tmp_path / "r.pdf", Report(Night(*with_beats(40))))
    text = " ".join(pages_of(tmp_path / "r.pdf"))
    assert "AF episodes not assessed" in text
    assert "The middle of the recording" in text
    assert "0.0 %" not in text
    assert "nan" not in text.split()
    assert "Agreement" not in text


def test_cancelling_keeps_the_earlier_report(tmp_path):
    def cancel_while_writing(share):
        if share > 0.6:
            raise Cancelled

    (tmp_path / "r.pdf").write_text("earlier")
    with pytest.raises(Cancelled):
        write_report(tmp_path / "r.pdf", Report(Night(*with_beats(40, J=np.arange(40)))), cancel_while_writing)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_letter_that_no_font_has_is_spelt_out(monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    assert Lettering("é王\t").printable("é王\t") == "é[U+738B] "


def test_letters_are_borrowed_from_the_computers_fonts(monkeypatch):
    from matplotlib import get_data_path

    monkeypatch.setattr(
        "matplotlib.font_manager.findSystemFonts", lambda: [f"{get_data_path()}/fonts/ttf/STIXGeneral.ttf"]
    )
    script_a = "\U0001d49c"
    lettering = Lettering(script_a)
    assert lettering.printable(script_a) == script_a
    assert lettering.font(script_a, 9).get_family() == ["DejaVu Sans", "STIXGeneral"]


@needs_poppler
@pytest.mark.parametrize("lines", [3, 60])
def test_the_first_page_has_verdict_findings_conclusion_and_signature_however_long_the_conclusion(tmp_path, lines):
    write_report(tmp_path / "r.pdf", Report(Night(*with_beats(40)), Details(notes="Refer.\n" * lines)))
    first, *rest = pages_of(tmp_path / "r.pdf")
    places = [first.index(part) for part in ("Signal:", "Findings", "Conclusion", "Refer.", "Draft: not signed")]
    assert places == sorted(places)
    assert (first + rest[0]).count("Refer.") == lines
    assert ("goes on overleaf" in first) == (lines == 60)
    assert "NOT GIVEN" in first
    assert all("DRAFT, NOT SIGNED" in page for page in (first, *rest))
    assert "Slowest to fastest" in first + rest[0]


@needs_poppler
def test_a_doctors_strips_notes_findings_and_calipers_come_before_the_statistics(tmp_path):
    beats_s = np.arange(0.5, 100)
    spans = [
        Segment(10, 20, SegmentKind.STRIP, "Woke with <b>palpitations</b> $x$", author="Kim"),
        Segment(0, 100, SegmentKind.STRIP, "All of it", author="Kim"),
        Segment(99.9, 99.9, SegmentKind.NOTE, "Lead re-taped " + "again " * 60 + "finally", author="Kim"),
        Segment(40, 70, SegmentKind.RHYTHM, "flutter", author="Kim"),
        Segment(72, 75, SegmentKind.RHYTHM, "paced?", author="Kim"),
        Segment(20, 35, SegmentKind.POSTURE, "left", author="Kim"),
        Caliper(85.5, 86.5, True, "Kim").span,
    ]
    write_report(tmp_path / "r.pdf", Report(Night(*with_beats(100, spans, R=beats_s))))
    first, *rest = pages_of(tmp_path / "r.pdf")
    assert "Flutter episodes 1; 30 s at 60 bpm" in first
    assert "“paced?” 1" in first
    clinical, _, statistics = " ".join(rest).partition("Trends")
    for wanted in (
        "Woke with <b>palpitations</b> $x$",
        "All of it",
        "Flutter at 0:00:40",
        "finally",
        "1000 ms, 60 bpm",
    ):
        assert wanted in clinical
    assert "Slowest rate: 60 bpm" in clinical
    assert "Posture: left 1; 15 s 0:00:20 Kim" in clinical
    assert "Hour by hour" in statistics


@pytest.mark.parametrize(("unit", "per_mv"), [("mV", 1), ("uV", 1000), ("V", 0.001), ("counts", 1)])
def test_the_ecg_is_drawn_at_25_mm_a_second_and_10_mm_a_millivolt(unit, per_mv):
    wave = per_mv * np.sin(2 * np.pi * 5 * np.arange(20 * 250) / 250)
    night = Night(Recording((Channel("II", Role.ECG, 250.0, wave, unit),)), Labels())
    sheets = Sheets(Lettering(""))
    draw_strip(sheets, night, Strip("", "", [5.0], (0, 0)), "")
    lines = [each.get_xydata() for each in sheets.page.artists if isinstance(each, Line2D)]
    x_mm, y_mm = max(lines, key=len).T
    assert np.diff(x_mm[find_peaks(y_mm)[0]]) == pytest.approx(5, abs=0.11)
    assert np.diff(lines[1][::3, 0]) == pytest.approx(1)
    pulses = [tuple(np.ptp(each[1:-1], axis=0)) for each in lines if len(each) == 6]
    if unit == "counts":
        assert not pulses
        assert any("not calibrated" in each.get_text() for each in sheets.page.artists if isinstance(each, Text))
    else:
        assert (np.ptp(y_mm), pulses) == (pytest.approx(20, abs=0.4), [(5, 10)])


@needs_poppler
def test_imported_labels_are_called_imported_and_give_their_burden(tmp_path):
    recording, _ = with_beats(100)
    types = np.where(np.arange(100) % 10 == 5, BeatType.PVC, BeatType.NORMAL)
    beats = Beats.at(np.arange(0.5, 100), type=types, origin=Origin.IMPORTED, author="119.atr")
    spans = Segments([Segment(0, 100, SegmentKind.RHYTHM, "af", Origin.IMPORTED, "119.atr")])
    night = Night(replace(recording, channels=recording.channels[:1]), Labels({"R": beats}, spans))
    write_report(tmp_path / "r.pdf", Report(night))
    first, *rest = pages_of(tmp_path / "r.pdf")
    for wanted in ("PVCs: 10 of 100 beats", "10.0 %", "all imported", "PVCs 0 10 0 0"):
        assert wanted in first
    text = " ".join([first, *rest])
    assert "as labelled in 119.atr" in text
    assert ("not screened" in text, "Unreviewed findings" in text) == (False, False)


@needs_poppler
def test_without_a_bcg_the_rate_is_the_ecgs_and_is_called_so(tmp_path):
    truth, _ = simulated_night()
    recording = replace(truth.recording, channels=tuple(truth.recording.with_role(Role.ECG)))
    write_report(tmp_path / "r.pdf", Report(Night(recording, Labels({"R": truth.r_beats}))))
    first, *rest = pages_of(tmp_path / "r.pdf")
    rate_bpm = float(re.search(r"Heart rate from the ECG .*? (\d+) bpm", first)[1])
    assert rate_bpm == pytest.approx(60 / np.diff(truth.r_beats.time_s).mean(), abs=2)
    assert "no BCG channel" in first
    assert "Dismissed" in first
    assert "Rates are from the ECG" in " ".join(rest)
    assert "Agreement with the ECG" not in " ".join(rest)


@needs_poppler
def test_a_breathing_pause_is_shown_on_its_belt_and_what_was_not_assessed_is_named(tmp_path):
    time_s = np.arange(3000) / 10
    wave = np.sin(2 * np.pi * time_s / 4) * ((time_s < 140) | (time_s > 168))
    belt = Channel("Thorax", Role.OTHER, 10.0, wave, sense=Sense.EFFORT)
    write_report(tmp_path / "r.pdf", Report(Night(Recording((belt,)), Labels({"R": Beats.at(np.arange(0.5, 300))}))))
    first, *rest = pages_of(tmp_path / "r.pdf")
    assert re.search(r"Breathing pauses 0 1; 2\d", first)
    assert re.search(r"Breathing pause at 0:02:\d\d.*? from Thorax Thorax .*?Heart rate, bpm", " ".join(rest))
    assert "the heart's sign of apnoea; obstructive apnoeas and the AHI; sleep stages" in first
    assert "Sleep stages None is scored or imported." in " ".join(rest)


def test_a_hole_that_movement_left_is_not_printed_as_an_interval():
    night = Night(*with_beats(40, [Segment(10.7, 14.3, SegmentKind.MOTION_1)], J=np.r_[0.5:11, 14.5:40]))
    sheets = Sheets(Lettering(""))
    draw_strip(sheets, night, Strip("", "", [9.0], (0, 0)), "")
    texts = [each.get_text() for each in sheets.page.artists if isinstance(each, Text)]
    assert ("not read" in texts, "4000" in texts, "1000" in texts) == (True, False, True)


@needs_poppler
def test_an_absent_sign_of_apnoea_does_not_reassure_beside_a_scored_apnoea(tmp_path):
    recording, _ = with_beats(600)
    beats = Beats.at(np.cumsum(1 + 0.03 * np.sin(1.5 * np.arange(599))), origin=Origin.IMPORTED)
    spans = [Segment(0, 600, SegmentKind.RHYTHM, "normal"), Segment(200, 220, SegmentKind.APNOEA)]
    night = Night(recording, Labels({"R": beats}, Segments(spans)))
    write_report(tmp_path / "r.pdf", Report(night))
    assert night.apnoea.share() == 0
    assert "yet there are breathing events" in pages_of(tmp_path / "r.pdf")[0]


@needs_poppler
def test_page_one_tells_of_an_exit_without_a_return(tmp_path):
    night = Night(*with_beats(120, [Segment(80, 120, SegmentKind.EMPTY_BED)], J=np.arange(80)))
    write_report(tmp_path / "r.pdf", Report(night))
    first = pages_of(tmp_path / "r.pdf")[0]
    assert night.bed.exits == 0
    assert "Bed exits with a return" in first
    assert "left at 0:01:20" in first


@needs_poppler
@pytest.mark.parametrize(("slow_s", "is_said"), [(1.0, False), (1.7, True)])
def test_page_one_says_why_its_slowest_rate_is_no_finding(tmp_path, slow_s, is_said):
    recording, _ = with_beats(120)
    time_s = np.r_[np.arange(44.0), 44 + slow_s * np.arange(11), np.arange(44 + 11 * slow_s, 120)]
    labels = Labels({"R": Beats.at(time_s, confidence=1.0, origin=Origin.HUMAN)})
    write_report(tmp_path / "r.pdf", Report(Night(recording, labels)))
    first = pages_of(tmp_path / "r.pdf")[0]
    assert "Slow, below 40 bpm 0 0 0" in first
    assert ("35 to 60 bpm" in first, "counted only if it lasts 30 s" in first) == (is_said, is_said)
