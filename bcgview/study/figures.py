"""The study's figures as one tidy table: a row for each recording, and for each of its postures or conditions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from bcgview.analysis.apnoea import CAUTION as APNOEA_CAUTION
from bcgview.analysis.effort import BreathingPauses
from bcgview.analysis.hrv import HRV_ROWS
from bcgview.analysis.night import Night
from bcgview.analysis.rhythm.spans import rhythm_spans
from bcgview.analysis.vitals import TrackSummary
from bcgview.analysis.waves.measuring import WaveSummary
from bcgview.core.beats import J_TRACK, R_TRACK
from bcgview.core.errors import UserError
from bcgview.core.merges import run_behind
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.segments import MOVEMENT_KINDS, SegmentKind, extents
from bcgview.core.sleep import stage_title
from bcgview.core.stretches import Stretches, covered_s
from bcgview.core.tracks import TRACKS
from bcgview.io.guard import Guard, inputs_of
from bcgview.io.own_output import never
from bcgview.io.project.locations import Candidate, Tie
from bcgview.io.tables import write_csv, write_workbook
from bcgview.report.sleep import NIGHT_FIGURES
from bcgview.study.intake import current_source
from bcgview.study.rows import night_of
from bcgview.study.study import SETTLED, Entry, Study
from bcgview.workflow.labelling import read_project

WHOLE = "all"
"""The condition of a recording's own row."""
_OF_BEATS = "The median of the normal beats that are good for beat-to-beat figures."
_NO_RATER = "automatic"
Value = str | float
Row = dict[str, Value]


@dataclass(frozen=True, eq=False)
class _Part:
    entry: Entry
    night: Night
    condition: str
    stretches: Stretches

    @cached_property
    def length_s(self) -> float:
        return float(np.diff(self.stretches).sum())

    @cached_property
    def summaries(self) -> dict[str, TrackSummary]:
        """Of the tracks that have beats throughout."""
        vitals, rows = self.night.vitals, None if self.condition == WHOLE else self.stretches
        return {name: (vitals.j if name == J_TRACK else vitals.r).summary(rows) for name in self.night.tracks}

    @cached_property
    def breathing_pauses(self) -> BreathingPauses:
        return self.night.breathing_pauses(self.stretches)

    @cached_property
    def waves(self) -> WaveSummary:
        return self.night.vitals.find_waves().summary(self.stretches if J_TRACK in self.summaries else ())

    def percent_in(self, stretches: Stretches, of: Stretches | None = None) -> float:
        def time_s(rows: Stretches) -> float:
            return sum(covered_s(rows, *row) for row in self.stretches.tolist())

        whole_s = self.length_s if of is None else time_s(of)
        return 100 * time_s(stretches) / whole_s if whole_s else math.nan

    def marked_percent(self, *kinds: SegmentKind) -> float:
        marked = self.night.labels.segments.stretches(*kinds)
        return self.percent_in(marked) if self.night.knows_movement else math.nan

    @property
    def af_percent(self) -> float:
        spans = rhythm_spans(self.night.labels)
        readable = extents(span for span in spans if span.text != "unreadable")
        return self.percent_in(extents(span for span in spans if span.text == "af"), readable)

    @property
    def rater(self) -> str:
        entry = self.entry
        owners = (rater for rater, project in entry.projects.items() if project == entry.truth_project)
        return SETTLED if entry.truth_project == entry.settled else next(owners, _NO_RATER)

    @property
    def detector(self) -> str:
        run = run_behind(self.night.labels, self.night.heart_track)
        return "" if run is None else f"{run.detector} {run.version}".strip() if run.channels else "imported"


@dataclass(frozen=True)
class Column:
    name: str
    title: str
    meaning: str
    value: Callable[[_Part], Value]
    decimals: int | None = 1
    """None: by significant digits."""


def _of_track(track: str) -> list[Column]:
    signal = TRACKS[track].signal
    prefix, tag = ("", "") if track == J_TRACK else (f"{signal.lower()}_", f"{signal}: ")

    def column(
        name: str, title: str, meaning: str, value: Callable[[TrackSummary], float], decimals: int = 1
    ) -> Column:
        def known(part: _Part) -> float:
            return value(part.summaries[track]) if track in part.summaries else math.nan

        return Column(prefix + name, tag + title, f"From the {signal}. {meaning}", known, decimals)

    def of_hrv(field: str) -> Callable[[TrackSummary], float]:
        return lambda summary: getattr(summary.hrv, field)

    return [
        column("heart_rate_bpm", "Heart rate (bpm)", "60 over the mean trusted interval.", lambda s: s.heart_rate.bpm),
        column(
            "heart_rate_coverage_percent",
            "With a rate (%)",
            "The share of the time that the heart rate comes from.",
            lambda summary: 100 * summary.heart_rate.coverage,
        ),
        *(column(field, title, meaning, of_hrv(field), decimals) for title, field, decimals, meaning in HRV_ROWS[1:]),
        column("rmssd_uncertainty_ms", "RMSSD ± (ms)", "How far RMSSD may be off.", of_hrv("rmssd_uncertainty_ms")),
        column(
            "hrv_coverage_percent",
            "With HRV (%)",
            "The share of the time that HRV comes from.",
            lambda summary: 100 * summary.hrv.coverage,
        ),
    ]


def _of_night(name: str, title: str, meaning: str, value: Callable[[Night], float]) -> Column:
    return Column(name, title, meaning, lambda part: value(part.night) if part.condition == WHOLE else math.nan)


LABELS = (
    Column("recording", "Recording", "Its path in the study's folder.", lambda part: part.entry.recording),
    Column("subject", "Subject", "The person's code.", lambda part: part.entry.subject),
    Column("group", "Group", "As entered in the study.", lambda part: part.entry.group),
    Column(
        "night",
        "Night",
        "As entered in the study, or else its date.",
        lambda part: part.entry.night or night_of(part.night.recording.start_time),
    ),
    Column(
        "condition",
        "Condition",
        f'"{WHOLE}" for the whole recording, a posture, or a sleep stage. Filter by it: the rows overlap.',
        lambda part: part.condition,
    ),
    Column(
        "rater", "Rater", f'Whose labels these are: a rater\'s, "{SETTLED}" or "{_NO_RATER}".', lambda part: part.rater
    ),
    Column("verdict", "Signal", "Good, limited or not interpretable.", lambda part: str(part.night.verdict.grade)),
    Column(
        "simulated",
        "Simulated",
        '"yes" for a simulated recording.',
        lambda part: "yes" * part.night.recording.simulated,
    ),
)
FIGURES = (
    Column("duration_min", "Length (min)", "Of the recording or the condition.", lambda part: part.length_s / 60),
    Column(
        "reviewed_percent",
        "Reviewed (%)",
        "The share of the time that is marked as reviewed.",
        lambda part: part.percent_in(part.night.labels.reviewed(part.night.heart_track)),
    ),
    *_of_track(J_TRACK),
    Column(
        "breath_rate_bpm",
        "Breathing (/min)",
        "Breaths a minute, from a belt, the flow or the BCG.",
        lambda part: part.night.vitals.mean_breathing_rate(part.stretches).bpm,
    ),
    Column("movement_percent", "Movement (%)", "Of the time.", lambda part: part.marked_percent(*MOVEMENT_KINDS)),
    Column(
        "empty_bed_percent", "Empty bed (%)", "Of the time.", lambda part: part.marked_percent(SegmentKind.EMPTY_BED)
    ),
    Column("af_percent", "AF (%)", "Of the readable time, confirmed or unreviewed.", lambda part: part.af_percent),
    Column(
        "pvc_percent",
        "PVCs (%)",
        "Of the beats, confirmed or unreviewed.",
        lambda part: part.night.vitals.pvcs.burden(part.stretches).percent,
    ),
    *_of_track(R_TRACK),
    Column("r_to_j_ms", "R-J (ms)", _OF_BEATS, lambda part: part.waves.r_to_j_ms.median),
    Column("ij_amplitude", "I-J amplitude", _OF_BEATS, lambda part: part.waves.ij_amplitude.median, None),
    Column("jk_amplitude", "J-K amplitude", _OF_BEATS, lambda part: part.waves.jk_amplitude.median, None),
    Column("amplitude_unit", "Amplitude unit", "The channel's own.", lambda part: part.waves.unit or ""),
    Column(
        "amplitude_channel",
        "Amplitude channel",
        "Through a zero-phase 1 to 30 Hz filter.",
        lambda part: part.waves.channel or "",
    ),
    Column(
        "breathing_pauses",
        "Breathing pauses",
        "Confirmed or unreviewed. Empty where the sensor passes no breathing.",
        lambda part: math.nan if (count := part.breathing_pauses.count) is None else count,
        0,
    ),
    Column(
        "breathing_pauses_per_hour",
        "Breathing pauses (/h)",
        "In the assessed time, asleep or not: it is no apnoea index.",
        lambda part: part.breathing_pauses.per_hour,
    ),
    Column(
        "breathing_assessed_percent",
        "Breathing assessed (%)",
        "The share of the time in which a breathing pause would have been found.",
        lambda part: part.percent_in(part.night.vitals.effort().assessed),
    ),
    Column(
        "apnoea_sign_percent",
        "Apnoea sign (%)",
        f"Of the assessed minutes. {APNOEA_CAUTION}",
        lambda part: 100 * part.night.apnoea.share(part.stretches),
    ),
    *(_of_night(*figure) for figure in NIGHT_FIGURES),
)
_NOTE = Column(
    "note", "Note", "Why figures are missing. An empty cell is unknown, never zero.", lambda part: _note(part)
)
_DETECTOR = Column(
    "detector",
    "Detector",
    'Where most beats came from: its name and version, or "imported".',
    lambda part: part.detector,
)
COLUMNS = (*LABELS, *FIGURES, _DETECTOR, _NOTE)


def _note(part: _Part) -> str:
    heart = part.summaries.get(part.night.heart_track)
    withheld = (
        [heart.withheld.get(name, "") for name in ("heart_rate", "rmssd_ms")] if heart else ["There are no beats."]
    )
    return " ".join(filter(None, dict.fromkeys([*part.night.verdict.warnings, *withheld])))


def study_rows(study: Study, names: Iterable[str] | None = None, progress: Progress = no_progress) -> list[Row]:
    """From each recording's truth. One that has none, or cannot be read, gets a row that says so."""
    entries, rows = [study.entries[name] for name in (study.entries if names is None else names)], []
    for index, entry in enumerate(entries):
        try:
            if (truth := study.truth(entry.recording)) is None:
                raise UserError("Its beats have not been detected yet.")
            source = current_source(study.recording(entry.recording), Candidate(truth, Tie.OWN))
            read = read_project(truth, part_of(progress, index / len(entries), (index + 1) / len(entries)), source)
        except UserError as error:
            known = {
                name: getattr(entry, name)
                for name in ("recording", "subject", "group", "night")
                if getattr(entry, name)
            }
            rows.append(known | {"condition": WHOLE, "note": str(error)})
            continue
        night = Night(read.recording, read.labels)
        postures = {f"{name} (posture)" if name == WHOLE else name: each for name, each in night.postures.items()}
        stages = {f"{stage_title(name)} (stage)": each for name, each in night.sleep.stages.items()}
        for condition, stretches in ({WHOLE: np.array([[0.0, night.duration_s]])} | postures | stages).items():
            part = _Part(entry, night, condition, stretches)
            values = ((column.name, column.value(part)) for column in COLUMNS)
            rows.append({name: value for name, value in values if _is_known(value)})
    return rows


def _is_known(value: Value) -> bool:
    return bool(value) if isinstance(value, str) else math.isfinite(value)


def filled_columns(rows: Sequence[Row], columns: Sequence[Column] = COLUMNS) -> list[Column]:
    return [column for column in columns if any(column.name in row for row in rows)]


def table_guard(study: Study, path: Path, force: bool) -> Guard:
    """A CSV's definitions go into a second file."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise UserError(f"{path.name} names no kind of table. End it in .xlsx or .csv.")
    files = [path, path.with_suffix(".columns.csv")] if path.suffix.lower() == ".csv" else [path]
    return Guard("a study's table", dict.fromkeys(files, never), inputs_of(map(study.recording, study.entries)), force)


def write_study_table(study: Study, path: Path, force: bool = False, progress: Progress = no_progress) -> list[Path]:
    guard = table_guard(study, path, force)
    guard.check()
    rows = study_rows(study, progress=progress)
    if not rows:
        raise UserError(f"{study.folder} holds no recording. Put the recordings into it first.")
    columns = filled_columns(rows)
    cells = [[_rounded(row.get(column.name), column) for column in columns] for row in rows]
    sheets: dict[str, tuple[list[str], Sequence[Sequence[object]]]] = {
        "Figures": ([column.name for column in columns], cells),
        "Columns": (["column", "meaning"], [[column.name, column.meaning] for column in columns]),
    }
    with guard.writing():
        if len(guard.targets) == 1:
            write_workbook(path, sheets)
        else:
            for file, sheet in zip(guard.targets, sheets.values(), strict=True):
                write_csv(file, *sheet)
    return list(guard.targets)


def _rounded(value: Value | None, column: Column) -> Value | None:
    if isinstance(value, float) and column.decimals is None:
        return float(f"{value:.5g}")
    return round(float(value), 3) if isinstance(value, float) else value
