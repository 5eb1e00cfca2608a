import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.screening import adopt_screening
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.errors import Cancelled
from bcgview.core.findings import FindingKind, Verdict
from bcgview.core.labels import Labels
from bcgview.core.recording import Role
from bcgview.report.pdf.details import Details, Report
from bcgview.report.pdf.document import write_report
from bcgview.report.pdf.lettering import Lettering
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
    assert f"{night.burden.af_percent:.1f} % confirmed, 0.0 % unreviewed" in pages[0]
    assert "PVCs 0 2" in pages[0]
    text = " ".join(pages)
    for wanted in ("SIMULATED", "Ζωή", "Costs $x^2$ <b>a</b> \\frac", "RMSSD", "Agreement with the ECG", "Methods"):
        assert wanted in text
    confirmed, unreviewed = text.partition("Confirmed findings")[2].split("Unreviewed findings", 1)
    assert [(part.count("AF at"), part.count("PVC at")) for part in (confirmed, unreviewed)] == [(1, 0), (0, 2)]
    (af,) = night.having(Verdict.CONFIRMED)
    assert f"{night.time_text(af.start_s - 4)} 16 s" in confirmed
    subprocess.run(["pdftoppm", "-r", "25.4", "-png", tmp_path / "r.pdf", tmp_path / "page"], check=True)
    for image in tmp_path.glob("page*.png"):
        ink = imread(image).min(axis=2) < 0.9
        assert ink[:, :195].any()
        assert not ink[:, 196:].any()


@needs_poppler
def test_a_recording_without_beats_is_unknown_and_not_normal(tmp_path):
    write_report(tmp_path / "r.pdf", Report(Night(*with_beats(40))))
    text = " ".join(pages_of(tmp_path / "r.pdf"))
    assert "AF episodes 0 unknown" in text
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
@pytest.mark.parametrize(("lines", "page"), [(3, 0), (30, 1)])
def test_notes_are_on_the_first_page_unless_they_would_push_the_trends_off_it(tmp_path, lines, page):
    write_report(tmp_path / "r.pdf", Report(Night(*with_beats(40)), Details(notes="Refer.\n" * lines)))
    pages = pages_of(tmp_path / "r.pdf")
    assert pages[page].count("Refer.") == lines
    assert "Trends" in pages[0]


@needs_poppler
def test_without_a_bcg_the_rate_is_the_ecgs_and_is_called_so(tmp_path):
    truth, _ = simulated_night()
    recording = replace(truth.recording, channels=tuple(truth.recording.with_role(Role.ECG)))
    write_report(tmp_path / "r.pdf", Report(Night(recording, Labels({"R": truth.r_beats}))))
    first, *rest = pages_of(tmp_path / "r.pdf")
    rate_bpm = float(re.search(r"Heart rate from the ECG .*? (\d+) bpm", first)[1])
    assert rate_bpm == pytest.approx(60 / np.diff(truth.r_beats.time_s).mean(), abs=2)
    assert "no BCG channel" in first
    assert "Rejected or relabelled" in first
    assert "Rates are from the ECG" in " ".join(rest)
    assert "Agreement with the ECG" not in " ".join(rest)
