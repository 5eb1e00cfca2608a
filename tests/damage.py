"""Damaging a project, and judging what comes of it: for the tests and the benchmark."""

import sqlite3
from contextlib import closing

import numpy as np

from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.io.project import DamagedError, Project, read_project_labels
from bcgview.io.project.recovery import restore, salvage
from bcgview.io.sources import Source
from tests.editing import edit_at_random


def make_project(folder, version=2):
    (recording := folder / "night.csv").write_text("BCG\n1\n2\n3\n")
    with Project.create(folder / "night.csv.bcgproj", [Source.of(recording)]) as project:
        edit_at_random(project, 30, np.random.default_rng(1))
        project.set_report_fields({"subject": "S1"})
    if version == 1:
        as_format_1(project.path)
    with closing(sqlite3.connect(project.path)) as database:
        database.execute("VACUUM")  # So that few flips fall where nothing is stored.
    return project.path, project.labels


def as_format_1(path):
    with closing(sqlite3.connect(path)) as database:
        database.executescript("""
            DROP TABLE checksums; DROP TABLE records; DROP TABLE segment_facts;
            DELETE FROM meta WHERE key = 'revision';
            UPDATE edits SET json = json_remove(json, '$.automatic', '$.facts', '$.records');
            PRAGMA user_version = 1
        """)


def flipped(content, rng):
    damaged = bytearray(content)
    damaged[rng.integers(len(content))] ^= 1 << rng.integers(8)
    return bytes(damaged)


def outcome(path, saved):
    """What a person gets from the file. A capital letter says that they were misled."""
    try:
        return "unharmed" if read_project_labels(path) == saved else "READ WRONGLY"
    except DamagedError:
        pass
    except UserError:
        return "refused"
    try:
        found = salvage(path)
    except UserError:
        return "nothing left"
    with Project.open(restore(found)[0]) as project:
        recovered = project.labels
        while project.redo("AB"):
            pass
        while project.undo("AB"):
            pass
        assert project.labels == Labels()
    if found.is_whole:
        return "recovered whole" if recovered == saved else "RECOVERED WRONGLY"
    return "recovered, to be checked"
