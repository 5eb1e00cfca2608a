"""The first page: who and when, the main figures, the findings in numbers, the notes and the trends."""

from __future__ import annotations

import numpy as np

from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import figure_text, percent_text, share_text, total_text
from bcgview.analysis.rhythm.burden import HIGH_PVC_BURDEN_PERCENT
from bcgview.analysis.verdict import Grade, RecordingVerdict
from bcgview.core.beats import R_TRACK
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.segments import SegmentKind
from bcgview.core.timetext import format_duration
from bcgview.io.text.moments import start_text
from bcgview.report.pdf.details import Details
from bcgview.report.pdf.sheets import (
    ALARM,
    BOTTOM,
    CAUTION,
    FAINT,
    GOOD,
    INK,
    LEFT,
    MUTED,
    RIGHT,
    SMALL_PT,
    WIDTH,
    Sheets,
)
from bcgview.report.pdf.trends import LEAST_HEIGHT_MM, draw_trends

TITLE = "Ballistocardiography report"
DISCLAIMER = "Research tool, not a medical device. Rhythm screening is not validated on bed recordings."
_HEADING_MM = 13.0
_GRADE_COLOURS = {Grade.GOOD: GOOD, Grade.LIMITED: CAUTION, Grade.NOT_INTERPRETABLE: ALARM}


def draw_summary(sheets: Sheets, night: Night, details: Details) -> None:
    start = night.recording.start_time
    sheets.y += 5
    sheets.text(LEFT, sheets.y, TITLE, 17, bold=True)
    if night.recording.simulated:
        sheets.text(RIGHT, sheets.y, "SIMULATED RECORDING", 9, CAUTION, "right", bold=True)
    sheets.boxes(LEFT, RIGHT, sheets.y + 3.5, sheets.y + 10, "#fdf3dc")
    sheets.text(LEFT + 2.5, sheets.y + 7.8, DISCLAIMER, 8.5)
    sheets.y += 11.5
    _draw_verdict(sheets, night.verdict)
    for name, value in (
        ("Subject", details.subject or "not given"),
        ("Recording", details.file_name or "not given"),
        ("Time", format_duration(night.duration_s) + (f" from {start_text(start)}" if start else "; start unknown")),
        ("Reviewer", details.reviewer or "none named"),
    ):
        sheets.entry(name, sheets.shortened(value, 2 * (WIDTH - 40), 8.5))
    _draw_tiles(sheets, night)
    sheets.heading("Findings")
    headers = ("", "Confirmed", "Unreviewed (automatic)", "Rejected or relabelled")
    sheets.table((0, 28, 84, 140), headers, _finding_rows(night))
    if remark := _remark(night):
        sheets.paragraph(remark, 8, ALARM)
    notes = details.notes.strip()
    # The reviewer's conclusion belongs on the first page, as long as the trends still have room there.
    notes_fit = sheets.y + _HEADING_MM + sheets.height_mm(notes) <= BOTTOM - _HEADING_MM - LEAST_HEIGHT_MM
    if notes:
        sheets.heading("Notes", 5)
        sheets.paragraph(notes if notes_fit else "See the next page.", colour=INK if notes_fit else MUTED)
    sheets.heading("Trends", LEAST_HEIGHT_MM - 1)
    draw_trends(sheets, night)
    sheets.new_page()
    if notes and not notes_fit:
        sheets.heading("Notes")
        sheets.paragraph(notes)


def _draw_verdict(sheets: Sheets, verdict: RecordingVerdict) -> None:
    top, colour = sheets.y + 0.5, _GRADE_COLOURS[verdict.grade]
    sheets.y += 4.5
    sheets.text(LEFT + 4, sheets.y, f"Signal: {verdict.grade}", 11, colour, bold=True)
    sheets.y += 0.5
    for warning in verdict.warnings:
        sheets.paragraph(warning, 8, ALARM, LEFT + 4)
    sheets.paragraph(f"{verdict.reason} {verdict.advice}", 8, left=LEFT + 4)
    sheets.boxes(LEFT, LEFT + 1.5, top, sheets.y + 0.5, colour)
    sheets.y += 1.5


def _draw_tiles(sheets: Sheets, night: Night) -> None:
    burden, heart, breathing = night.burden, night.heart.summary().heart_rate, night.breathing()
    track, is_screened = night.tracks.get(night.heart_track), night.stamp and night.has_bcg
    rates = track.heart_rate_bpm.range_text if track else ""
    away = f"{total_text(night.marked_s(SegmentKind.EMPTY_BED))} out of bed"
    unread = "too little readable rhythm" if is_screened else ""
    tiles = (
        ("Time in bed", total_text(night.in_bed_s), away * night.knows_movement),
        (
            "Heart rate" + " from the ECG" * (night.heart_track == R_TRACK),
            figure_text(heart.bpm, 0, "bpm"),
            f"{rates} over 30 s; known {share_text(heart.coverage)} of the time" if rates else "too few clear beats",
        ),
        (
            "Breathing rate",
            figure_text(breathing.mean_bpm, 1, "/min"),
            f"known {share_text(breathing.coverage)} of the time",
        ),
        (
            "Readable rhythm",
            total_text(burden.readable_s) if is_screened or burden.readable_s else "not screened",
            f"{share_text(burden.readable_s / night.duration_s)} of the recording"
            * bool(is_screened or burden.readable_s),
        ),
        (
            "AF burden of the readable time",
            percent_text(burden.af_percent),
            _parts_text(*map(burden.of_time_percent, (burden.af_confirmed_s, burden.af_unreviewed_s))) or unread,
        ),
        (
            "PVC burden"
            + f": {burden.pvcs:,} of {burden.readable_beats:,} beats" * bool(np.isfinite(burden.pvc_percent)),
            percent_text(burden.pvc_percent),
            _parts_text(*map(burden.of_beats_percent, (burden.pvcs_confirmed, burden.pvcs_unreviewed))) or unread,
        ),
    )
    width = (WIDTH - 4) / 3
    for index, (name, value, detail) in enumerate(tiles):
        left, top = LEFT + index % 3 * (width + 2), sheets.y + 2.5 + index // 3 * 18
        sheets.boxes(left, left + width, top, top + 16, FAINT)
        sheets.text(left + 2.5, top + 4.2, name, 7.5, MUTED)
        sheets.text(left + 2.5, top + 10, value, 13, ALARM if "PVC" in name and burden.pvc_is_high else INK, bold=True)
        if not night.has_bcg and value in ("unknown", "not screened"):
            detail = "no BCG channel"
        sheets.text(left + 2.5, top + 14, detail, SMALL_PT - 0.5, MUTED)
    sheets.y += 36


def _finding_rows(night: Night) -> list[list[str]]:
    rows = []
    for kind in FindingKind:
        confirmed, waiting = night.having(Verdict.CONFIRMED, kind), night.having(None, kind)
        others = sum(finding.kind is kind for finding in night.findings) - len(confirmed) - len(waiting)
        waiting_text = _count_text(kind, waiting) if night.was_looked_for(kind) else "unknown"
        rows.append([kind.traits.plural, _count_text(kind, confirmed), waiting_text, f"{others:,}"])
    return rows


def _count_text(kind: FindingKind, findings: list[Finding]) -> str:
    count = f"{len(findings):,}"
    if not findings or kind.traits.extent == "beat":
        return count
    if not (extreme := {"lowest": min, "highest": max}.get(kind.traits.rate)):
        return f"{count}; longest {format_duration(max(finding.length_s for finding in findings))}"
    rates_bpm = [finding.rate_bpm for finding in findings if np.isfinite(finding.rate_bpm)] or [np.nan]
    total = total_text(sum(finding.length_s for finding in findings))
    return f"{count}; {total}, {kind.traits.rate} {figure_text(extreme(rates_bpm), 0)} bpm"


def _remark(night: Night) -> str:
    remarks = []
    if night.burden.pvc_is_high:
        remarks.append(f"The PVC burden is above {HIGH_PVC_BURDEN_PERCENT:g} %.")
    if night.stamp and night.has_bcg and night.burden.readable_s < night.duration_s / 2:
        remarks.append("Less than half of the recording is readable: a lack of findings means little.")
    if night.stamp and not night.stamp.fits(night.labels):
        remarks.append("The beats were changed or reviewed after the rhythm was screened.")
    return " ".join(remarks)


def _parts_text(confirmed: float, waiting: float) -> str:
    return f"{percent_text(confirmed)} confirmed, {percent_text(waiting)} unreviewed" if np.isfinite(confirmed) else ""
