"""The raters of a study: how well each two agree, and each recording's settled project."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from bcgview.analysis.concordance import Concordance, pooled
from bcgview.analysis.raters import as_run, begin_settling, compare_raters, import_rater, last_mark_s, unsettled_s
from bcgview.core.beats import J_TRACK
from bcgview.core.errors import UserError
from bcgview.core.labels import BLIND, Change, Labels
from bcgview.core.merges import has_detector_run
from bcgview.core.progress import Progress, no_progress
from bcgview.core.true_rate import set_rate, true_rate_of
from bcgview.io.project import Project, read_project_labels
from bcgview.io.project.reading import read_project_contents
from bcgview.study.cache import stamp_of
from bcgview.study.study import SETTLED, Study


@dataclass(frozen=True)
class Pairing:
    """Two raters' own work on one recording, or on all, where both reviewed."""

    recording: str
    """Empty for the whole study."""
    raters: tuple[str, str]
    """In alphabetical order, so that offsets have one sign throughout the study."""
    counts: Concordance
    blind: bool = False
    """At least one of them had no automatic marks, so the two did not start from the same."""
    unsettled: int | None = None
    """Disagreements left in the settled project, if there is one."""
    problem: str = ""

    def to_json(self) -> dict[str, Any]:
        about = {"recording": self.recording, "unsettled": self.unsettled, "problem": self.problem or None}
        figures = {key: value and round(value, 4) for key, value in self.counts.figures().items()}
        return {"raters": list(self.raters), **(about if self.recording else {}), "blind": self.blind, **figures}


def compare_study(study: Study, progress: Progress = no_progress) -> list[Pairing]:
    """For each two raters: the whole study, and then each recording that they share."""
    shared = [(name, two) for name, entry in study.entries.items() for two in combinations(sorted(entry.projects), 2)]
    by_raters: dict[tuple[str, str], list[Pairing]] = {}
    for number, (name, two) in enumerate(sorted(shared)):
        progress(number / len(shared))
        by_raters.setdefault(two, []).append(_pairing(study, name, two))
    study.cache.save()
    found = []
    for two, parts in sorted(by_raters.items()):
        counted = [part for part in parts if part.counts.compared_s]
        blind = bool(counted) and all(part.blind for part in counted)
        found += [Pairing("", two, pooled([part.counts for part in counted]), blind), *parts]
    return found


def agreement_json(study: Study, progress: Progress = no_progress) -> dict[str, Any]:
    found = compare_study(study, progress)
    return {
        "study": [each.to_json() for each in found if not each.recording],
        "recordings": [each.to_json() for each in found if each.recording],
    }


def settled_project(study: Study, name: str, author: str) -> Path:
    """Made if there is none: a copy of the truth so far, with the other raters' marks. Theirs are only read."""
    study.reload()
    if (settled := study.settled(name)) and settled.exists():
        return settled
    projects = study.projects(name)
    if len(projects) < 2:
        raise UserError(f"{name} has nothing to settle until two raters have worked on it.")
    first = study.entries[name].truth or next(iter(projects))
    made = Project.in_memory(read_project_contents(projects[first]))
    labels = made.labels
    changes: list[Change] = []
    for rater in (rater for rater in projects if rater != first):
        theirs = read_project_labels(projects[rater])
        changes.append(import_rater(labels, theirs, rater, last_mark_s(labels, theirs), alone=not changes))
        labels = labels.apply(changes[-1])
    changes.append(begin_settling(labels, first, last_mark_s(labels)))
    for change in changes:
        made.commit(change, author)
    made.save_copy(path := study.new_project_path(name, SETTLED))
    study.set_settled(name, path)
    return path


def _pairing(study: Study, name: str, two: tuple[str, str]) -> Pairing:
    paths, settled = [study.projects(name)[rater] for rater in two], study.settled(name)
    key, stamp = f"raters {[name, *two]}", " ".join(stamp_of(path) for path in (*paths, settled) if path)
    if not isinstance(kept := study.cache.get(key, stamp), dict):
        try:
            kept = _compared(*map(read_project_labels, paths))
            if settled and settled.exists():
                labels = read_project_labels(settled)
                kept["unsettled"] = len(unsettled_s(labels, J_TRACK, last_mark_s(labels)))
        except UserError as error:
            return Pairing(name, two, Concordance(), problem=str(error))
        study.cache.put(key, stamp, kept)
    return Pairing(name, two, Concordance(**kept["counts"]), kept["blind"], kept.get("unsettled"))


def _compared(first: Labels, second: Labels) -> dict[str, Any]:
    second = second.apply(set_rate(second, true_rate_of(first)))
    counts = compare_raters(
        first, as_run(second, "", J_TRACK, 0.0), last_mark_s(first, second), reviewed_only=True
    ).concordance
    blind = any(BLIND in each.records and not has_detector_run(each, J_TRACK) for each in (first, second))
    return {"counts": counts.to_json(), "blind": blind}
