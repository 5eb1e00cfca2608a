"""The clinical pages: the reviewer's strips, the extremes, and the findings by who stands behind them."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from bcgview.analysis.assessed import Status, by_status, signal_behind
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import total_text
from bcgview.core.beats import Origin
from bcgview.core.findings import Finding, FindingKind
from bcgview.core.progress import Progress
from bcgview.core.segments import UNUSABLE_KINDS, Segment, SegmentKind
from bcgview.core.timetext import format_duration
from bcgview.report.pdf.ecg_paper import ROW_S
from bcgview.report.pdf.sheets import MUTED, Sheets
from bcgview.report.pdf.strips import Strip, draw_strip, rows_round

_MOST_STRIPS, _MOST_OF_A_SERIOUS_KIND, _MOST_OF_A_KIND, _MOST_OWN_STRIPS = 10, 4, 2, 40
_MOST_LISTED_OF_A_KIND, _MOST_STARTS = 15, 10
_MOST_ROWS_OF_A_CHOSEN_STRIP = 5
_OVERVIEW_S, _LONGEST_OVERVIEW_S = 60.0, 600.0
_SECTIONS: dict[Status, tuple[str, str]] = {
    "confirmed": ("Confirmed findings", "A person has marked or confirmed these."),
    "imported": ("Imported findings", "These are the labels of an imported file. Nobody has checked them here."),
    "unreviewed": ("Unreviewed findings", "These are automatic, and nobody has checked them: they may be wrong."),
}


def draw_clinical(sheets: Sheets, night: Night, progress: Progress) -> None:
    groups = by_status(night)
    extremes = _extreme_strips(night, groups)
    drawn = [*_chosen_strips(night), *extremes]
    shown = {
        status: [_finding_strip(night, each, status) for each in _exemplary(groups[status])] for status in _SECTIONS
    }
    every = [*drawn, *(strip for strips in shown.values() for strip in strips)]
    chosen = [*drawn[: len(drawn) - len(extremes)], *_caliper_strips(night, every)]
    # Where nothing could be read, the reader should still see why.
    has_none = not (every or chosen or night.recording.is_beat_list)
    sample = [Strip("The middle of the recording", "", rows_round(night, night.duration_s / 2, 2), (-2, -1))] * has_none
    sections = {"The reviewer's strips": chosen, "Slowest, fastest and longest": extremes, "The signal": sample}
    for title, strips in sections.items():
        if strips:
            sheets.heading(title, 75)
        for strip in strips:
            progress(0.2)
            draw_strip(sheets, night, strip, title)
    for index, (status, (title, about)) in enumerate(_SECTIONS.items(), 1):
        if not (findings := groups[status]):
            continue
        sheets.heading(title, 30)
        if (count := len(shown[status])) < len(findings):
            about += f" Strips show {count} of the {len(findings):,}: the most marked of each kind."
        sheets.paragraph(about, colour=MUTED)
        _draw_list(sheets, night, findings, status)
        for strip in shown[status]:
            progress(index / 4)
            if not any(strip.marked_s == each.marked_s and strip.rows_s == each.rows_s for each in extremes):
                draw_strip(sheets, night, strip, title)


def draw_marked_spans(sheets: Sheets, night: Night) -> None:
    """What a person marked that is no finding."""
    groups: dict[str, list[Segment]] = {}
    for span in night.labels.segments:
        is_plain = span.kind is SegmentKind.RHYTHM and span.text in ("normal", "unreadable")
        if span.origin is Origin.HUMAN and (is_plain or span.kind in (SegmentKind.POSTURE, *UNUSABLE_KINDS)):
            groups.setdefault(span.kind.traits.title + f": {span.text}" * bool(span.text), []).append(span)
    rows = [
        (
            name,
            f"{len(spans):,}; {total_text(sum(span.end_s - span.start_s for span in spans))}",
            ", ".join(night.time_text(span.start_s) for span in spans[:_MOST_STARTS])
            + " …" * (len(spans) > _MOST_STARTS),
            ", ".join(sorted({span.author for span in spans})),
        )
        for name, spans in sorted(groups.items())
    ]
    if rows:
        sheets.heading("Other spans that a person marked")
        sheets.table((0, 38, 70, 146), ("Span", "Count and time", "Starts", "By"), rows, wrap=True)


def _draw_list(sheets: Sheets, night: Night, findings: list[Finding], status: Status) -> None:
    """All that a person marked, and the most marked of each other kind."""
    listed, left_out = [], []
    for kind in FindingKind:
        own = sorted((each for each in findings if each.kind is kind and not each.is_one_beat), key=_rank)
        most = len(own) if kind.traits.source == "person" else _MOST_LISTED_OF_A_KIND
        listed += own[:most] if kind.traits.extent == "silence" else sorted(own[:most], key=lambda each: each.start_s)
        left_out += [f"{kind.traits.plural}: {len(own) - most:,} more"] * (len(own) > most)
    rows = [
        (night.time_text(each.start_s), each.kind.traits.title, each.detail, _source(night, each, status))
        for each in listed
    ]
    sheets.table((0, 18, 45, 132), ("Start", "Finding", "", "By" if status == "confirmed" else "From"), rows, wrap=True)
    if left_out:
        sheets.paragraph(f"Not listed. {'; '.join(left_out)}.", 8, MUTED)
    for kind in dict.fromkeys(each.kind for each in findings if each.kind.traits.caution):
        sheets.paragraph(f"{kind.traits.plural}: {kind.traits.caution}", 8, MUTED)


def _rank(finding: Finding) -> tuple[float, float]:
    """The most marked of a kind comes first."""
    beyond_bpm = {"lowest": finding.rate_bpm, "highest": -finding.rate_bpm}.get(finding.kind.traits.rate, 0.0)
    return -finding.pvcs or float(np.nan_to_num(beyond_bpm)), -finding.length_s


def _exemplary(findings: list[Finding]) -> list[Finding]:
    """Each kind has its turn, so that a thousand PVCs do not crowd out one pause. A person's own all get a strip."""
    own = [each for each in findings if each.verdict and each.kind.traits.source == "person"]
    queues = []
    for kind in FindingKind:
        of_kind = [each for each in findings if each.kind is kind and each not in own]
        most = _MOST_OF_A_SERIOUS_KIND if any(each.is_serious for each in of_kind) else _MOST_OF_A_KIND
        spread = np.linspace(0, len(of_kind) - 1, min(len(of_kind), most), dtype=int)
        queues.append(
            [of_kind[i] for i in spread] if kind.traits.extent == "beat" else sorted(of_kind, key=_rank)[:most]
        )
    turns = [finding for turn in zip_longest(*queues) for finding in turn if finding]
    chosen = own[:_MOST_OWN_STRIPS] + turns[: max(_MOST_STRIPS, sum(map(bool, queues)))]
    return sorted(chosen, key=lambda each: list(FindingKind).index(each.kind))


def _source(night: Night, finding: Finding, status: Status) -> str:
    if status != "unreviewed":
        return finding.author or "its PVCs"
    return signal_behind(night, finding) + f", confidence {finding.confidence:.2f}" * math.isfinite(finding.confidence)


def _finding_strip(night: Night, finding: Finding, status: Status) -> Strip:
    traits, start_s, end_s = finding.kind.traits, finding.start_s, finding.end_s
    detail, is_own = replace(finding, text="").detail, traits.source == "person"
    remark = {"confirmed": "Marked by" if is_own else "Confirmed by", "imported": "Imported; from"}
    strip = Strip(
        f"{traits.title} at {night.time_text(finding.time_s)}" + f": {detail}" * bool(detail),
        f"{remark.get(status, 'Unreviewed; from')} {_source(night, finding, status)}",
        [],
        finding.marked_range_s,
        caption=finding.text if is_own else f"{finding.text[:1].upper()}{finding.text[1:]}{'.' * bool(finding.text)}",
    )
    if finding.kind is FindingKind.BREATHING_PAUSE:
        reach_s = max(_OVERVIEW_S, finding.length_s)
        return replace(strip, overview_s=(finding.middle_s - reach_s, finding.middle_s + reach_s), has_breathing=True)
    count = math.ceil((finding.length_s + 1.5) / ROW_S)
    if traits.extent == "silence" and count > 1:
        ends_s = [*rows_round(night, start_s), *rows_round(night, end_s)]
        rows_s = rows_round(night, finding.middle_s, 2) if count == 2 else ends_s
        overview_s = start_s - 15, min(end_s + 15, start_s + _LONGEST_OVERVIEW_S)
        return replace(strip, rows_s=rows_s, overview_s=overview_s, has_breathing=True)
    if count <= 2:
        return replace(strip, rows_s=rows_round(night, finding.middle_s, count))
    count = 2 if finding.kind is FindingKind.AF else 1
    unusable = (night.vitals.r if night.has_ecg else night.vitals.j).excluded
    middle_s = finding.shown_from_s(count * ROW_S, unusable) + count * ROW_S / 2
    from_s = max(middle_s - _OVERVIEW_S / 3, 0.0)
    return replace(strip, rows_s=rows_round(night, middle_s, count), overview_s=(from_s, from_s + _OVERVIEW_S))


def _extreme_strips(night: Night, groups: dict[Status, list[Finding]]) -> list[Strip]:
    pauses = {
        (each.start_s, each.end_s): (each, status)
        for status in _SECTIONS
        for each in groups[status]
        if each.kind is FindingKind.PAUSE
    }
    strips = []
    for each in night.extremes:
        title, range_s = f"{each.title}: {each.text} at {night.time_text(each.start_s)}", (each.start_s, each.end_s)
        if range_s in pauses:
            strips.append(replace(_finding_strip(night, *pauses[range_s]), title=title))
        else:
            remark = f"The mean of {format_duration(round(each.end_s - each.start_s))}" * (each.unit == "bpm")
            rows_s = rows_round(night, _middle_of_beats_s(night, *range_s) if each.unit == "bpm" else each.middle_s)
            strips.append(Strip(title, remark, rows_s, range_s))
    return strips


def _middle_of_beats_s(night: Night, start_s: float, end_s: float) -> float:
    """Of those that a rate was taken from, since movement may fill the rest of its time."""
    for intervals in (night.vitals.r.intervals, night.vitals.j.intervals):
        if len(time_s := intervals.end_s[(intervals.end_s >= start_s) & (intervals.end_s <= end_s)]):
            return float(np.median(time_s))
    return (start_s + end_s) / 2


def _chosen_strips(night: Night) -> list[Strip]:
    strips = []
    for span in (span for span in night.labels.segments if span.kind is SegmentKind.STRIP):
        length_s, range_s = span.end_s - span.start_s, (span.start_s, span.end_s)
        title = f"Strip at {night.time_text(span.start_s)}" + f": {format_duration(length_s)}" * bool(length_s)
        remark = f"{'Chosen by' if span.origin is Origin.HUMAN else 'From'} {span.author}"
        if (count := max(math.ceil(length_s / ROW_S - 1e-6), 1)) <= _MOST_ROWS_OF_A_CHOSEN_STRIP:
            rows_s, overview_s = rows_round(night, sum(range_s) / 2, count), None
        else:
            rows_s = rows_round(night, span.start_s + ROW_S, 2)
            overview_s = span.start_s, min(span.end_s, span.start_s + _LONGEST_OVERVIEW_S)
        strips.append(Strip(title, remark, rows_s or rows_round(night, 0), range_s, overview_s, span.text))
    return strips


def _caliper_strips(night: Night, others: list[Strip]) -> list[Strip]:
    """For the kept calipers that no other strip shows."""
    strips: list[Strip] = []
    for each in night.calipers:
        if not any(strip.shows(each.start_s, each.end_s) for strip in (*others, *strips)):
            rows_s = rows_round(night, each.start_s + min(each.width_s, ROW_S) / 2, 1 + (each.width_s > ROW_S))
            title = f"Caliper at {night.time_text(each.start_s)}: {each.text}"
            strips.append(Strip(title, f"Measured by {each.author}", rows_s, (each.start_s, each.end_s)))
    return strips
