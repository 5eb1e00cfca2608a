"""Wherever a figure is stated, it is the same figure."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest

from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.burden import heartbeat_times_s
from bcgview.analysis.rhythm.screening import adopt_screening
from bcgview.analysis.rhythm.verdicts import judge
from bcgview.core.beat_edits import retype_beats
from bcgview.core.beats import BeatType
from bcgview.core.findings import FindingKind, Verdict
from bcgview.core.labels import NO_BEATS, Change, Labels, Run, TrackChange
from bcgview.core.recording import Role
from bcgview.core.segments import SegmentKind
from bcgview.core.span_edits import mark_reviewed
from bcgview.core.stretches import inside
from bcgview.gui.common.tasks import Task
from bcgview.gui.editing.display import Display, prepare_signals
from bcgview.gui.editing.document import Document
from bcgview.gui.editing.overlays import Overlays
from bcgview.gui.editing.viewport import Viewport
from bcgview.gui.panels.findings.panel import FindingsPanel
from bcgview.gui.panels.vitals_panel import VitalsPanel
from bcgview.gui.review.night_tiles import NightTiles
from bcgview.io.formats.edf.writer import write_edf
from bcgview.io.project import Project
from bcgview.io.sources import Source
from bcgview.study.batch import run_batch
from tests.gui.panels.measures.test_vitals_panel import groups
from tests.report.test_pdf import needs_poppler, pages_of
from tests.rhythm_cases import night_screening, simulated_night


def review(document):
    """Confirms two suspects and rejects one; types a beat that nobody suspected, and three where the bed is empty."""
    first, second, third, *_ = document.night.having(None, FindingKind.PVC)
    document.commit(judge(document.labels, [first, second], Verdict.CONFIRMED, "Me", 900))
    document.commit(judge(document.labels, [third], Verdict.REJECTED, "Me", 900))
    r, away = document.labels.beats("R"), document.labels.segments.stretches(SegmentKind.EMPTY_BED)[0]
    document.commit(retype_beats("J", document.labels.beats("J")[10:11], BeatType.PVC, "Me"))
    document.commit(retype_beats("R", r.between(*away)[3:12:3], BeatType.PVC, "Me"))


@needs_poppler
@pytest.mark.parametrize("is_reviewed", [False, True])
def test_panels_tiles_summary_table_and_report_agree(qtbot, tmp_path, is_reviewed):
    truth, labels = simulated_night()
    (tmp_path / "in").mkdir()
    write_edf(path := tmp_path / "in" / "night.edf", truth.recording)
    with Project.create(tmp_path / "in" / "night.edf.bcgproj", [Source.of(path)]) as project:
        document, viewport, overlays = Document(truth.recording, project, "Me"), Viewport(900.0), Overlays()
        steps = tuple(TrackChange(track, NO_BEATS, beats) for track, beats in labels.tracks.items())
        runs = tuple(Run("truth", "1", track, 0, 900, beats) for track, beats in labels.tracks.items())
        document.commit(Change("Import", steps, segments_added=tuple(labels.segments), runs_added=runs))
        document.commit(adopt_screening(document.labels, night_screening()))
        vitals = VitalsPanel(document, viewport, overlays)
        findings = FindingsPanel(document, viewport, Display(prepare_signals(truth.recording), {}), overlays)
        for widget in (vitals, findings, tiles := NightTiles()):
            qtbot.addWidget(widget)
            widget.show()
        suspected = len(document.night.having(None, FindingKind.PVC))
        document.commit(mark_reviewed(document.labels, 0, 10, "Me"))  # So that the batch takes this project.
        if is_reviewed:
            review(document)
        qtbot.waitUntil(lambda: vitals.is_up_to_date and findings.is_idle, timeout=30_000)
        tiles.show_night(document.night, document.night.breathing(), False)
        Task.stop_all()
    tile = {title: value.text() for title, (value, _) in tiles.labels.items()}
    rows = groups(vitals)["Recording"]

    summary = run_batch(tmp_path / "in", tmp_path / "out", jobs=1).patients[0].summary
    (patient,) = csv.DictReader((tmp_path / "out" / "patients.csv").open(encoding="utf-8-sig"))
    first, *rest = pages_of(next((tmp_path / "out").rglob("report.pdf")))
    rhythm, bcg = summary["rhythm"], summary["bcg"]

    pvcs, beats = suspected + 3 * is_reviewed, rhythm["readable_beats"]
    assert suspected > 10
    assert (rhythm["pvcs_confirmed"], rhythm["pvcs_confirmed"] + rhythm["pvcs_unreviewed"]) == (6 * is_reviewed, pvcs)
    assert sum(rhythm["findings"]["pvc"].values()) == bcg["pvc_burden"]["pvcs"] == summary["ecg"]["pvc_burden"]["pvcs"]
    assert bcg["pvc_burden"]["pvcs"] == int(tile["PVCs"]) == pvcs
    assert re.match(rf"PVCs \({pvcs}\b", findings.kind.itemText(1 + list(FindingKind).index(FindingKind.PVC)))
    in_af = inside(document.night.rhythms["af", False], heartbeat_times_s(document.labels))
    assert (beats == (~in_af).sum()) == is_reviewed
    assert re.search(rf"PVCs( outside AF)?: {pvcs} of {beats} beats", first)

    percent = 100 * pvcs / beats
    columns = ["screened_pvc_percent", *["pvc_percent", "ecg_pvc_percent"] * is_reviewed]
    assert [rhythm["pvc_percent"], *(float(patient[each]) for each in columns)] == pytest.approx(
        [percent] * (1 + len(columns))
    )
    assert rows["PVC burden (%)"][0] == f"{percent:.1f}"
    af = f"{float(patient['screened_af_percent']):.1f} %"
    assert re.fullmatch(rf"AF {af} of .*\nPVCs {percent:.1f} % of {beats} beats( outside AF)?", findings.burden.text())
    assert f"{af} {percent:.1f} %" in first

    rate_bpm, coverage = float(patient["heart_rate_bpm"]), f"{100 * bcg['heart_rate']['coverage']:.0f} %"
    assert list(rows["Heart rate (bpm)"][:2]) == [f"{rate_bpm:.1f}", coverage]
    assert (tile["Heart rate"], tile["With beats"]) == (f"{rate_bpm:.0f} bpm", coverage)
    for wanted in (f"{tile['In bed']} in bed", tile["Heart rate"], tile["Breathing"], f"of {coverage} of the time"):
        assert wanted in first
    assert f"{tiles.labels['Heart rate'][1].text()} bpm over 30 s" in " ".join(rest)
    assert tile["Breathing"] == f"{float(patient['breath_rate_bpm']):.1f} /min"
    assert tile["HRV (RMSSD)"] == f"{bcg['hrv']['rmssd_ms']:.0f} ms"
    assert f"RMSSD (ms) {rows['RMSSD (ms)'][0]} {rows['RMSSD (ms)'][2]}" in " ".join(rest)
    assert f"{tile['Reviewed']} {'findings judged' if is_reviewed else 'of the time reviewed'}" in first


def test_the_views_share_one_night_until_the_labels_change(desk):
    document, night = desk.document, desk.document.night
    assert document.night is night
    document.commit(retype_beats("J", document.labels.beats("J")[:1], BeatType.PVC, "Me"))
    assert document.night is not night
    assert document.night.labels is document.labels


def test_a_stray_pvc_in_unreadable_time_does_not_dilute_the_burden():
    truth, labels = simulated_night()
    labels = labels.apply(adopt_screening(labels, night_screening()))
    before, away = Night(truth.recording, labels).burden, labels.segments.stretches(SegmentKind.EMPTY_BED)[0]
    labels = labels.apply(retype_beats("R", labels.beats("R").between(*away)[5:6], BeatType.PVC, "Me"))
    after = Night(truth.recording, labels).burden
    assert (after.pvcs, after.readable_beats) == (before.pvcs + 1, before.readable_beats)


def test_pvcs_typed_on_an_ecg_alone_are_a_share_of_all_its_beats_and_the_bcgs_figures_are_unknown():
    truth, _ = simulated_night()
    recording = replace(truth.recording, channels=tuple(truth.recording.with_role(Role.ECG)))
    night = Night(recording, Labels({"R": truth.r_beats}))
    assert night.burden.pvc_percent == pytest.approx(100 * np.mean(truth.r_beats.type == BeatType.PVC))
    assert night.vitals.r.summary().pvc_burden.percent == night.burden.pvc_percent
    assert np.isnan([night.vitals.j.summary().pvc_burden.percent, night.in_bed_s, night.burden.af_percent]).all()
    assert night.was_looked_for(FindingKind.PAUSE)
    assert not night.was_looked_for(FindingKind.AF)
