"""The first page: whose recording, how good its signal, what was found, the conclusion and the signature."""

from __future__ import annotations

import math

import numpy as np

from bcgview.analysis.assessed import NOT_ASSESSED, Status, by_status, judged_text, not_assessed, other_ectopic_beats
from bcgview.analysis.night import Night
from bcgview.analysis.plot_data import figure_text, percent_text, share_text, total_text
from bcgview.analysis.rhythm.burden import HIGH_PVC_BURDEN_PERCENT, imported_files
from bcgview.analysis.verdict import Grade, RecordingVerdict
from bcgview.core.beats import Origin
from bcgview.core.finding_limits import SHORTEST_STRETCH_S
from bcgview.core.findings import Finding, FindingKind
from bcgview.core.recording import Role
from bcgview.core.segments import SegmentKind
from bcgview.core.timetext import format_duration
from bcgview.core.tracks import TRACKS
from bcgview.io.text.moments import start_text
from bcgview.report.pdf.details import Report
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
    TOP,
    WIDTH,
    Sheets,
)
from bcgview.report.signoff import State

DISCLAIMER = "Research tool, not a medical device. Rhythm screening is not validated on bed recordings."
_GRADE_COLOURS = {Grade.GOOD: GOOD, Grade.LIMITED: CAUTION, Grade.NOT_INTERPRETABLE: ALARM}
_SIGNATURE_MM = 24.0
_MOST_FREE_ROWS = 3
_COLUMNS: dict[Status, str] = {
    "confirmed": "Confirmed",
    "imported": "Imported",
    "unreviewed": "Automatic, unreviewed",
    "dismissed": "Dismissed",
}


def title_of(night: Night) -> str:
    if night.recording.with_role(Role.BCG):
        return "Ballistocardiography report"
    return "ECG report" if night.recording.with_role(Role.ECG) else "Heartbeat report"


def stamp_of(report: Report) -> tuple[str, str]:
    """What every page says of the signature, and its colour."""
    if report.signature:
        return "SIGNED", GOOD
    return {
        State.DRAFT: ("DRAFT, NOT SIGNED", CAUTION),
        State.CHANGED: ("DRAFT, CHANGED SINCE SIGNED", ALARM),
        State.SIGNED: ("NOT THE SIGNED COPY", CAUTION),
    }[report.signoff.state]


def draw_summary(sheets: Sheets, report: Report) -> None:
    """Where the first page cannot hold it all, the figures give way before the conclusion does."""
    trial = Sheets(sheets.lettering)
    _draw_page(trial, report, with_tiles=True)
    _draw_page(sheets, report, with_tiles=len(trial.pages) == 1)
    if len(trial.pages) > 1:
        if len(sheets.pages) == 1:
            sheets.new_page()
        sheets.heading("Main figures", 55)
        _draw_tiles(sheets, report.night)
    else:
        sheets.new_page()


def _draw_page(sheets: Sheets, report: Report, with_tiles: bool) -> None:
    night, details, start = report.night, report.details, report.night.recording.start_time
    _draw_signature(sheets, report)
    sheets.y, sheets.bottom = TOP + 5, BOTTOM - _SIGNATURE_MM
    sheets.text(LEFT, sheets.y, title_of(night), 16, bold=True)
    stamp, colour = stamp_of(report)
    sheets.text(RIGHT, sheets.y, stamp, 9, colour, "right", bold=True)
    sheets.boxes(LEFT, RIGHT, sheets.y + 3, sheets.y + 8.5, "#fdf3dc")
    sheets.text(LEFT + 2.5, sheets.y + 6.7, "SIMULATED RECORDING. " * night.recording.simulated + DISCLAIMER, 7.5)
    sheets.y += 10
    time = format_duration(night.duration_s) + (f" from {start_text(start)}" if start else "; start unknown")
    sheets.entry(
        "Subject", sheets.shortened(details.subject, 250, 8.5) or "NOT GIVEN", colour=INK if details.subject else ALARM
    )
    sheets.entry("Recording", sheets.shortened(details.file_name, 250, 8.5) or "not given")
    away_s = night.marked_s(SegmentKind.EMPTY_BED)
    sheets.entry(
        "Time", time + f"; {total_text(night.in_bed_s)} in bed, {total_text(away_s)} out" * night.knows_movement
    )
    sheets.entry("Review", _review_text(night))
    sheets.y += 2
    _draw_verdict(sheets, night.verdict, details.warning)
    if with_tiles:
        _draw_tiles(sheets, night)
    sheets.heading("Findings")
    _draw_findings(sheets, night)
    sheets.y += 0.5
    sheets.paragraph(f"Not assessed: {'; '.join(map(_in_a_sentence, not_assessed(night)))}.", 8, MUTED)
    _draw_conclusion(sheets, details.notes.strip())


def _in_a_sentence(name: str) -> str:
    return name if name[:2].isupper() else name[0].lower() + name[1:]


def _review_text(night: Night) -> str:
    labels, files = night.labels, imported_files(night.labels)
    people = {span.author for span in labels.segments if span.origin is Origin.HUMAN}
    people |= {name for beats in labels.tracks.values() for name in set(beats.author[beats.is_decided])}
    share = night.reviewed_share(night.heart_track)
    judged = judged_text(night)
    parts = [judged[:1].upper() + judged[1:] or "No findings to judge"]
    parts += [f"the beats of {share_text(share)} of the time reviewed"] * bool(share)
    by = [f"Labels by {', '.join(sorted(people - {''}))[:120]}."] * bool(people - {""})
    by += [f"Labels imported from {', '.join(files)[:120]}."] * bool(files)
    return " ".join([f"{'; '.join(parts)}.", *by])


def _draw_conclusion(sheets: Sheets, notes: str) -> None:
    sheets.heading("Conclusion", 5)
    lines = sheets.lettering.lines(notes, WIDTH, 8.5)
    if (room := int((sheets.bottom - sheets.y) // sheets.height_mm("x"))) < len(lines):
        sheets.paragraph("\n".join(lines[: max(room - 2, 0)]))
        sheets.paragraph("It goes on overleaf.", colour=MUTED)
        sheets.new_page()
        sheets.heading("Conclusion, continued")
        notes = "\n".join(lines[max(room - 2, 0) :])
    sheets.paragraph(notes or "None written.", colour=INK if notes else MUTED)


def _draw_signature(sheets: Sheets, report: Report) -> None:
    top, (_, colour), signoff = BOTTOM - _SIGNATURE_MM + 3, stamp_of(report), report.signoff
    if signature := report.signature:
        offset = f" (UTC{signature.at[-6:]})" * bool(signature.at)
        title = f"Signed by {signature.by}"
        about = f"{signature.when}{offset}. The project keeps this as its signed report no. {signature.number}."
    elif signoff.state is State.SIGNED:
        title = "Not the signed copy"
        about = (
            "This is drawn by another version of BCGView, and may differ. Save PDF gives the report that was signed."
        )
    elif signoff.state is State.CHANGED:
        title, about = "Draft: not signed", signoff.text
    else:
        title = "Draft: not signed"
        about = f"Reviewer: {report.details.reviewer}" if report.details.reviewer else "No reviewer is named."
    sheets.boxes(LEFT, RIGHT, top, BOTTOM, FAINT)
    sheets.boxes(LEFT, LEFT + 1.5, top, BOTTOM, colour)
    # Bold has no borrowed letters.
    sheets.text(LEFT + 4, top + 6, sheets.shortened(title, WIDTH / 1.2, 11), 11, colour, bold=title.isascii())
    for index, line in enumerate(sheets.lettering.lines(about, WIDTH - 7, 8)[:3]):
        sheets.text(LEFT + 4, top + 11 + 3.8 * index, line, 8)


def _draw_verdict(sheets: Sheets, verdict: RecordingVerdict, warning: str) -> None:
    top, colour = sheets.y + 0.5, _GRADE_COLOURS[verdict.grade]
    sheets.y += 4.5
    sheets.text(LEFT + 4, sheets.y, f"Signal: {verdict.grade}", 11, colour, bold=True)
    sheets.y += 0.5
    for each in filter(None, (warning, *verdict.warnings)):
        sheets.paragraph(each, 8, ALARM, LEFT + 4)
    sheets.paragraph(f"{verdict.reason} {verdict.advice}", 8, left=LEFT + 4)
    sheets.boxes(LEFT, LEFT + 1.5, top, sheets.y + 0.5, colour)
    sheets.y += 1


def _draw_tiles(sheets: Sheets, night: Night) -> None:
    tiles = (
        _rate_tile,
        _range_tile,
        _pause_tile,
        _af_tile,
        _pvc_tile,
        _breathing_tile,
        _apnoea_tile,
        _sleep_tile,
        _bed_tile,
    )
    width = (WIDTH - 4) / 3
    for index, tile in enumerate(tiles):
        name, value, detail, is_serious = tile(night)
        left, top = LEFT + index % 3 * (width + 2), sheets.y + 2 + index // 3 * 17
        sheets.boxes(left, left + width, top, top + 15, FAINT)
        sheets.text(left + 2.5, top + 4, sheets.shortened(name, width - 3, 7.5), 7.5, MUTED)
        colour = ALARM if is_serious else MUTED if value in (NOT_ASSESSED, "unknown") else INK
        sheets.text(left + 2.5, top + 9.5, value, 12.5, colour, bold=True)
        sheets.text(left + 2.5, top + 13.2, sheets.shortened(detail, width - 3, SMALL_PT - 0.5), SMALL_PT - 0.5, MUTED)
    sheets.y += 50


_Tile = tuple[str, str, str, bool]
"""A name, a value, a detail, and whether it is serious."""


def _rate_tile(night: Night) -> _Tile:
    heart, role = night.heart.summary().heart_rate, TRACKS[night.heart_track].role
    name = "Heart rate" + f" from the {role.upper()}" * bool(night.recording.with_role(role))
    rates = [each for each in night.findings if each.is_serious and each.kind in (FindingKind.SLOW, FindingKind.FAST)]
    detail = (
        f"the mean, of {share_text(heart.coverage)} of the time" if math.isfinite(heart.bpm) else "too few clear beats"
    )
    return name, figure_text(heart.bpm, 0, "bpm"), detail, bool(rates)


def _range_tile(night: Night) -> _Tile:
    if len(rates := [each for each in night.extremes if each.unit == "bpm"]) < 2:
        return "Slowest to fastest", "unknown", "", False
    times = " and ".join(night.time_text(each.start_s) for each in rates)
    return "Slowest to fastest, over 15 s", f"{rates[0].value:.0f} to {rates[1].text}", f"at {times}", False


def _af_tile(night: Night) -> _Tile:
    burden = night.burden
    if not burden.readable_s:
        return "AF burden", NOT_ASSESSED, "no rhythm could be read" if night.stamp else "not screened", False
    parts = (burden.af_confirmed_s, burden.af_imported_s, burden.af_unreviewed_s - burden.af_imported_s)
    detail = _parts_text(*map(burden.of_time_percent, parts))
    return (
        f"AF burden of {total_text(burden.readable_s)} read",
        percent_text(burden.af_percent),
        detail,
        burden.af_s > 0,
    )


def _pvc_tile(night: Night) -> _Tile:
    burden = night.burden
    if math.isnan(burden.pvc_percent):
        why = "not sought in AF" if burden.af_without_pvc_search_s else "too few beats were read"
        return "PVC burden", NOT_ASSESSED, why if burden.readable_s or night.stamp else "not screened", False
    parts = (burden.pvcs_confirmed, burden.pvcs_imported, burden.pvcs_unreviewed - burden.pvcs_imported)
    outside = " outside AF" * bool(burden.af_without_pvc_search_s)
    name = f"PVCs{outside}: {burden.pvcs:,} of {burden.readable_beats:,} beats"
    return name, percent_text(burden.pvc_percent), _parts_text(*map(burden.of_beats_percent, parts)), burden.pvc_is_high


def _pause_tile(night: Night) -> _Tile:
    pauses = [each for each in night.findings if each.kind is FindingKind.PAUSE and each.stands]
    if longest := max(pauses, key=lambda each: each.length_s, default=None):
        detail = f"at {night.time_text(longest.start_s)}; {'confirmed' if longest.verdict else 'unreviewed'}"
        return "Longest pause", f"{longest.length_s:.1f} s", detail, True
    if not night.was_looked_for(FindingKind.PAUSE):
        return "Pauses", NOT_ASSESSED, "", False
    return "Pauses", "none found", f"of {night.limits.pause_s:g} s or more, among clear beats", False


def _breathing_tile(night: Night) -> _Tile:
    breathing = night.breathing()
    if math.isnan(breathing.mean_bpm):
        return "Breathing rate", NOT_ASSESSED, "" if night.recording.with_role(Role.BCG) else "no BCG channel", False
    detail = f"known {share_text(breathing.coverage)} of the time"
    return "Breathing rate", figure_text(breathing.mean_bpm, 1, "/min"), detail, False


def _apnoea_tile(night: Night) -> _Tile:
    sign, name = night.apnoea, "The heart's sign of apnoea"
    if sign.why_not:
        return name, NOT_ASSESSED, "", False
    return (
        name,
        f"{share_text(sign.share())} of {sign.assessed_minutes:,} min",
        "a screen, no AHI; not validated on beds",
        False,
    )


def _sleep_tile(night: Night) -> _Tile:
    times, events = night.sleep.times, night.sleep.events["apnoeas_and_hypopnoeas"]
    detail = "" if events.count is None else f"{events.count:,} apnoeas and hypopnoeas marked"
    if math.isfinite(events.per_hour_of_sleep):
        detail = f"{events.per_hour_of_sleep:.1f} marked apnoeas, hypopnoeas /h"
    if not night.sleep.stages:
        return "Sleep time", NOT_ASSESSED, detail or "no stages are scored", False
    return "Sleep time" + ", at least" * bool(times.unscored_s), total_text(times.sleep_s), detail, False


def _bed_tile(night: Night) -> _Tile:
    if night.bed.exits is None:
        return "Bed exits", NOT_ASSESSED, "", False
    details = [f"{total_text(night.bed.exits_s)} in all"] * bool(night.bed.exits)
    last = [each for each in night.bed.absences or () if each.kind == "after"]
    details += [f"left at {night.time_text(each.start_s)}" for each in last[:1]]
    return "Bed exits" + " with a return" * bool(last), f"{night.bed.exits:,}", "; ".join(details), False


def _parts_text(*percents: float) -> str:
    named = [
        (name, each)
        for name, each in zip(("confirmed", "imported", "unreviewed"), percents, strict=True)
        if each > 1e-6
    ]
    if len(named) == 1:
        return f"all {named[0][0]}"
    return ", ".join(f"{percent_text(each)} {name}" for name, each in named) or "none found"


def _draw_findings(sheets: Sheets, night: Night) -> None:
    groups = by_status(night)
    statuses = [status for status in _COLUMNS if status != "imported" or groups[status]]
    rows, colours = [], []
    for name, (kind, members) in _row_groups(night).items():
        own = {status: [each for each in groups[status] if id(each) in members] for status in statuses}
        cells = {status: _count_text(kind, each) for status, each in own.items()}
        cells["dismissed"] = f"{len(own['dismissed']):,}"
        if kind.traits.source == "person":
            cells["unreviewed"] = ""
        elif not night.was_looked_for(kind):
            cells = {status: cell * bool(own[status]) for status, cell in cells.items()} | {"unreviewed": NOT_ASSESSED}
        rows.append([name, *cells.values()])
        colours.append(ALARM if any(each.is_serious for status in own for each in own[status]) else INK)
    # A column of zeros needs little room.
    shares = np.array([3.0 if groups[status] else 1.5 if status == "unreviewed" else 1.2 for status in statuses[:-1]])
    edges_mm = 38 + 119 * np.r_[0, shares.cumsum()] / shares.sum()
    header = ("", *(_COLUMNS[status] for status in statuses))
    sheets.table((0, *edges_mm), header, rows, wrap=True, colours=colours, row_mm=4.6)
    if (others := other_ectopic_beats(night)) is not None:
        caution = "They are not judged one by one" + ", and cannot be told within AF" * bool(night.burden.af_s)
        sheets.paragraph(f"Other ectopic beats, such as atrial ones: {others:,}. {caution}.", 8)
    rates_bpm, limits = [each.value for each in night.extremes if each.unit == "bpm"], night.limits
    beyond = {FindingKind.SLOW for bpm in rates_bpm if bpm < limits.slow_bpm}
    beyond |= {FindingKind.FAST for bpm in rates_bpm if bpm > limits.fast_bpm}
    if beyond - {each.kind for each in night.findings}:
        sheets.paragraph(f"A slow or fast stretch is counted only if it lasts {SHORTEST_STRETCH_S:g} s.", 8)
    if remark := _remark(night):
        sheets.paragraph(remark, 8, ALARM)


def _row_groups(night: Night) -> dict[str, tuple[FindingKind, set[int]]]:
    """By each row's name, its kind and the ids of its findings. What is marked in free words goes by those words."""
    limits = night.limits
    names = {
        FindingKind.PAUSE: f"Pauses from {limits.pause_s:g} s",
        FindingKind.SLOW: f"Slow, below {limits.slow_bpm:g} bpm",
        FindingKind.FAST: f"Fast, above {limits.fast_bpm:g} bpm",
    }
    rows: dict[str, tuple[FindingKind, set[int]]] = {}
    for kind in night.listed_kinds:
        own = [each for each in night.findings if each.kind is kind]
        if kind is FindingKind.OTHER and len({each.text for each in own}) <= _MOST_FREE_ROWS:
            for each in own:
                rows.setdefault(f"“{each.text[:48]}{'…' * (len(each.text) > 48)}”", (kind, set()))[1].add(id(each))
        else:
            rows[names.get(kind, kind.traits.plural)] = kind, set(map(id, own))
    return rows


def _count_text(kind: FindingKind, findings: list[Finding]) -> str:
    count, traits = f"{len(findings):,}", kind.traits
    if not findings or traits.extent == "beat" or kind in (FindingKind.COUPLET, FindingKind.NOTE):
        return count
    longest = max(findings, key=lambda each: (each.pvcs, each.length_s))
    if extreme := {"lowest": min, "highest": max}.get(traits.rate):
        rates_bpm = [finding.rate_bpm for finding in findings if np.isfinite(finding.rate_bpm)] or [np.nan]
        total = total_text(sum(finding.length_s for finding in findings))
        return f"{count}; {total}, {traits.rate} {figure_text(extreme(rates_bpm), 0)} bpm"
    length = f"{longest.length_s:.1f} s" if traits.extent == "silence" else format_duration(longest.length_s)
    rate = f" at {longest.mean_bpm:.0f} bpm" if math.isfinite(longest.mean_bpm) else ""
    return f"{count}; {'longest ' * (len(findings) > 1)}{f'{longest.pvcs:,} PVCs' if longest.pvcs else length}{rate}"


def _remark(night: Night) -> str:
    remarks = []
    if night.having(None, FindingKind.PAUSE):
        remarks.append(f"Pauses: {FindingKind.PAUSE.traits.caution}")
    if night.burden.pvc_is_high:
        remarks.append(f"The PVC burden is above {HIGH_PVC_BURDEN_PERCENT:g} %.")
    if night.apnoea.share() == 0 and (night.sleep.breathing_events or night.breathing_pauses().count):
        remarks.append("The heart's sign of apnoea is absent, yet there are breathing events: go by those.")
    if night.stamp and night.burden.readable_s < night.duration_s / 2:
        remarks.append("Less than half of the recording is readable: a lack of findings means little.")
    if night.stamp and not night.stamp.fits(night.labels):
        remarks.append("The beats were changed or reviewed after the rhythm was screened.")
    return " ".join(remarks)
