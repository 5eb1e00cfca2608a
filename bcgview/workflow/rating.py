"""A second rater's project, and the settled one."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from bcgview.core import merges
from bcgview.core.clock import Clock
from bcgview.core.labels import BLIND, Change, RecordChange
from bcgview.core.recording import Role
from bcgview.core.true_rate import TrueRate, set_rate
from bcgview.io.project import PROJECT_SUFFIX, Project
from bcgview.io.sources import Source
from bcgview.workflow.detecting import DECLINED


def start_rater(path: Path, sources: Sequence[Source], clock: Clock, rater: str, blind: bool) -> None:
    """A project without anyone's labels."""
    made = Project.in_memory()
    made.set_sources(sources)
    if blind:
        made.commit(Change("Start blind", records=(RecordChange(BLIND, None, True),)), rater)
        made.set_view_state({DECLINED: True})  # Undo cannot take this back.
    if sources and (true_fs := sources[0].settings.true_fs):
        made.commit(set_rate(made.labels, TrueRate(*true_fs, Role.ECG in sources[0].settings.roles.values())), rater)
    made.commit(merges.set_clock(made.labels, clock), rater)
    made.save_copy(path)


def settled_path(project: Project) -> Path:
    """A free name beside a rater's project."""
    tags = ("settled" + f" {number}" * (number > 1) for number in count(1))
    paths = (project.path.with_name(f"{project.sources[0].path.name} ({tag}){PROJECT_SUFFIX}") for tag in tags)
    return next(path for path in paths if not os.path.lexists(path))
