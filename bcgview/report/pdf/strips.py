"""The findings, listed and shown on their traces. The confirmed and the unreviewed each have a section."""

from __future__ import annotations

import math
from itertools import zip_longest

import numpy as np

from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import figure_text
from bcgview.core.arrays import Floats
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.findings import Finding, FindingKind, Verdict
from bcgview.core.recording import Channel, Role
from bcgview.dsp.filters import bandpass, bridge_gaps
from bcgview.report.pdf.plots import Plot, range_of
from bcgview.report.pdf.sheets import BCG, ECG, INK, LEFT, MUTED, RIGHT, SMALL_PT, Sheets

_MOST_STRIPS = 15
_MOST_STRIPS_OF_A_KIND = 6
_MOST_ROWS = 80
_LANE_MM = 17.0
_MARGIN_S = 3.0
_LANES = ((Role.ECG, R_TRACK, (0.5, 40.0), ECG), (Role.BCG, J_TRACK, (1.0, 25.0), BCG))


def draw_findings(sheets: Sheets, night: Night, verdict: Verdict | None) -> None:
    findings, shown = night.having(verdict), _chosen(night.having(verdict))
    title = "Confirmed findings" if verdict else "Unreviewed findings"
    sheets.heading(title, 55 if findings else 6)
    if not findings:
        unknown = [kind.traits.plural for kind in FindingKind if not (verdict or night.was_looked_for(kind))]
        sheets.paragraph(
            f"None found. Unknown, since no rhythm was read: {', '.join(unknown)}." if unknown else "None."
        )
        return
    about = "A person has confirmed these." if verdict else "Nobody has checked these: they may be wrong."
    if len(shown) < len(findings):
        about += (
            f" Strips show {len(shown)} of the {len(findings):,}: the longest episodes, and PVCs spread over the time."
        )
    sheets.paragraph(about, colour=MUTED)
    sheets.y += 1
    episodes = [finding for finding in findings if not finding.is_one_beat]
    listed = sorted(sorted(episodes, key=lambda each: -each.length_s)[:_MOST_ROWS], key=lambda each: each.start_s)
    rows = [(night.time_text(each.start_s), each.kind.traits.title, each.detail, _source(each)) for each in listed]
    sheets.table((0, 24, 44, 98), ("Start", "Finding", "Length and rate", "By"), rows)
    if len(listed) < len(episodes):
        sheets.paragraph(f"{len(episodes) - len(listed):,} shorter ones are not listed.", colour=MUTED)
    lanes = sum(bool(night.recording.with_role(role)) for role, *_ in _LANES)
    for finding in shown:
        if sheets.need(lanes * _LANE_MM + 11):
            sheets.heading(f"{title}, continued")
        _draw_strip(sheets, night, finding)


def _chosen(findings: list[Finding]) -> list[Finding]:
    """Each kind has its turn, so that a thousand PVCs do not crowd out one pause."""
    queues = []
    for kind in FindingKind:
        own = [finding for finding in findings if finding.kind is kind]
        if kind.traits.extent == "beat":
            own = [
                own[index] for index in np.linspace(0, len(own) - 1, min(len(own), _MOST_STRIPS_OF_A_KIND), dtype=int)
            ]
        queues.append(sorted(own, key=lambda finding: -finding.length_s)[:_MOST_STRIPS_OF_A_KIND])
    turns = [finding for turn in zip_longest(*queues) for finding in turn if finding]
    return sorted(turns[:_MOST_STRIPS], key=lambda finding: (list(FindingKind).index(finding.kind), finding.start_s))


def _source(finding: Finding) -> str:
    if finding.verdict or math.isnan(finding.confidence):
        return finding.author or "the beats' timing"
    return f"{finding.author}, confidence {finding.confidence:.2f}"


def _draw_strip(sheets: Sheets, night: Night, finding: Finding) -> None:
    width_s = {"beat": 8.0, "silence": max(10.0, finding.length_s + 6), "episode": 16.0}[finding.kind.traits.extent]
    width_s = min(width_s, night.duration_s)
    start_s = min(max(finding.shown_from_s(width_s, night.vitals.j.excluded), 0), night.duration_s - width_s)
    end_s = start_s + width_s
    title = f"{finding.kind.traits.title} at {night.time_text(finding.time_s)}"
    sheets.text(LEFT, sheets.y + 5.5, f"{title}: {finding.detail}" if finding.detail else title, 8.5, bold=True)
    status = f"{'Confirmed by' if finding.verdict else 'Unreviewed; from'} {_source(finding)}"
    sheets.text(RIGHT, sheets.y + 5.5, sheets.shortened(status, 85, SMALL_PT), SMALL_PT, MUTED, "right")
    sheets.y += 7
    for role, track, band_hz, colour in _LANES:
        parts = [
            each.mended.cropped(start_s - _MARGIN_S, end_s + _MARGIN_S) for each in night.recording.with_role(role)
        ]
        if not parts:
            continue
        part = max(parts, key=lambda each: bool(np.isfinite(each.samples).any()))
        time_s, values = _filtered(part, band_hz, start_s, end_s)
        low, high = range_of(values, 1e-12)
        top = sheets.y
        plot = Plot(sheets, LEFT, RIGHT, top, top + _LANE_MM, (start_s, end_s), (low, high + 0.2 * (high - low)))
        plot.stretches(finding.marked_range_s, "#fdf3ea")
        plot.uprights(np.arange(start_s, end_s), "#e1e6ec")
        plot.curve(time_s, values, colour, 0.5)
        beats_s = night.labels.beats(track).between(start_s, end_s).time_s
        sheets.line(plot.x(beats_s), np.full(len(beats_s), top + 1.2), INK, linestyle="", marker="|", ms=4, mew=0.6)
        for middle, width, length_s in zip(
            plot.x(beats_s[1:] / 2 + beats_s[:-1] / 2), np.diff(plot.x(beats_s)), np.diff(beats_s), strict=True
        ):
            if width > 4.5:
                sheets.text(middle, top + 2.2, f"{1000 * length_s:.0f}", 5, MUTED, "center")
        plot.frame()
        sheets.text(LEFT - 1.2, top + _LANE_MM / 2, role.upper(), SMALL_PT - 0.5, colour, "right")
        if np.isnan(values).all():
            sheets.text((LEFT + RIGHT) / 2, top + _LANE_MM / 2, "no signal", SMALL_PT, MUTED, "center")
        elif part.unit:
            scale = sheets.shortened(f"{figure_text(np.nanmax(values) - np.nanmin(values), 2)} {part.unit}", 14, 5)
            sheets.text(LEFT - 1.2, top + _LANE_MM / 2 + 3, scale, 5, MUTED, "right")
        sheets.y = plot.bottom
    sheets.text(LEFT, sheets.y + 2.8, night.time_text(start_s), SMALL_PT - 0.5, MUTED)
    legend = f"{width_s:.0f} s; lines 1 s apart; intervals in ms; height from trough to peak at the left"
    sheets.text(RIGHT, sheets.y + 2.8, legend, SMALL_PT - 0.5, MUTED, "right")
    sheets.y += 3.5


def _filtered(part: Channel, band_hz: tuple[float, float], start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """Times and values, with NaN in the gaps."""
    values = np.where(np.isfinite(part.samples), bandpass(bridge_gaps(part.samples), part.fs, *band_hz), np.nan)
    first, stop = part.index_range(start_s, end_s)
    return part.start_s + np.arange(first, stop) / part.fs, values[first:stop]
