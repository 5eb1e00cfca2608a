"""What is in a recording, labels or a file, as plain values. Public names only, so that any release can run it."""

import csv
import hashlib
import json
import sqlite3
from contextlib import closing

import numpy as np

from bcgview.plugin import Model

MODEL_KINDS = ("bilstm", "window", "cnn-rf", "auto")


def plain(value):
    return json.loads(json.dumps(value))


def digest(rows):
    """The count, and a hash that is exact to the bit."""
    return f"{len(rows)} {hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:12]}"


def beat_rows(beats):
    """As in the table `beats`."""
    confidence = [None if np.isnan(value) else value for value in beats.confidence.tolist()]
    columns = (beats.time_s.tolist(), confidence, beats.type.tolist(), beats.origin.tolist(), beats.author.tolist())
    return [list(row) for row in zip(*columns, strict=True)]


def span_rows(segments):
    """As in the table `segments`."""
    return sorted(
        [float(span.start_s), float(span.end_s), str(span.kind), span.text, int(span.origin), span.author, span.track]
        for span in segments
    )


def run_rows(labels):
    rows = [
        [
            run.detector,
            run.version,
            run.track,
            float(run.start_s),
            float(run.end_s),
            list(run.channels),
            dict(sorted(run.params.items())),
            digest(beat_rows(run.beats)),
        ]
        for run in labels.runs.values()
    ]
    return sorted(rows, key=json.dumps)


def state(labels):
    return {
        **{track: digest(beat_rows(labels.beats(track))) for track in "JR"},
        "spans": digest(span_rows(labels.segments)),
        "runs": digest(run_rows(labels)),
        "clock": [float(labels.clock.offset_s), float(labels.clock.drift_ppm)],
    }


def imported(found):
    return {track: digest(beat_rows(beats)) for track, beats in found.beats.items()} | {
        "spans": span_rows(found.segments)
    }


def layout(recording):
    return {
        "duration_s": round(recording.duration_s, 6),
        "start_time": recording.start_time and recording.start_time.isoformat(),
        "simulated": recording.simulated,
        "gaps": np.round(recording.gaps, 6).tolist(),
        "channels": [
            [each.name, str(each.role), round(each.fs, 6), each.unit, round(each.start_s, 6), len(each.samples)]
            for each in recording.channels
        ],
    }


def fingerprint(values):
    """Sums that any changed, lost or shifted value moves, and that rounding hardly does."""
    values = np.nan_to_num(np.asarray(values, np.float64).ravel())
    size, waves = np.abs(values).mean(), np.cos(np.outer([0.0, 0.01, 0.3, 1.7], np.arange(len(values))))
    return np.round([np.log(size), *(waves @ values / size / np.sqrt(len(values)))], 6).tolist()


def samples(recording):
    return [fingerprint(channel.samples) for channel in recording.channels]


def model_answers(kind, path, channel):
    model = Model(kind, path)
    prepared = model.prepare(channel.samples[: round(60 * channel.fs)], channel.fs)
    answers = model.run(prepared, np.array([200, 733, 1500]))
    return {
        "input": [model.fs, model.length],
        "prepared": fingerprint(prepared),
        "answers": answers[:, :: max(answers.shape[1] // 6, 1)].astype(float).round(6).tolist(),
    }


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def judged_findings(folder):
    """Start, end, kind, verdict and author. The other findings follow the classifier, which may improve."""
    return [[*row[:4], row[6]] for row in table(folder / "findings.csv")[1:] if row[3] != "unreviewed"]


def query(project, sql):
    with closing(sqlite3.connect(project)) as database:
        return [list(row) for row in database.execute(sql)]
