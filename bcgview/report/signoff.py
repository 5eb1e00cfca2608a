"""A signature on the report, and whether what it was given for has changed since."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any

import numpy as np

from bcgview.core.beats import Beats
from bcgview.core.labels import Labels
from bcgview.core.recording import Recording, Role

SIGNATURE = "signature"
"""The key of the project's record."""
_PART_WORDS = {
    "signals": "the channels or their clocks",
    "beats": "the beats",
    "spans": "spans, findings or strips",
    "records": "limits or other settings",
    "subject": "the subject",
    "notes": "the conclusion",
}


@dataclass(frozen=True)
class Signature:
    by: str
    at: str = ""
    """ISO 8601, with the offset of the signer's clock."""
    number: int = 1
    """It is the project's first signed report, its second, and so on."""
    version: str = ""
    """Of BCGView."""
    steps: int = 0
    """The length of the project's history before it."""
    digests: Mapping[str, str] = field(default_factory=dict)
    pdf_base64: str = field(default="", repr=False)

    @classmethod
    def of(cls, record: object) -> Signature | None:
        """Keys that a later release has added are passed over."""
        if not (isinstance(record, dict) and "by" in record):
            return None
        return cls(**{name: value for name, value in record.items() if name in cls.__match_args__})

    @property
    def pdf(self) -> bytes:
        return base64.b64decode(self.pdf_base64)

    @property
    def when(self) -> str:
        return f"{datetime.fromisoformat(self.at):%Y-%m-%d %H:%M}" if self.at else "an unknown date"


class State(StrEnum):
    DRAFT = "draft"
    SIGNED = "signed"
    CHANGED = "changed since signed"


@dataclass(frozen=True)
class SignOff:
    signature: Signature | None = None
    changed: tuple[str, ...] = ()
    """The keys of the digests that differ from the signed ones."""
    changed_by: tuple[str, ...] = ()

    @property
    def state(self) -> State:
        return State.DRAFT if self.signature is None else State.CHANGED if self.changed else State.SIGNED

    @property
    def text(self) -> str:
        if self.signature is None:
            return "Draft: nobody has signed it."
        signed = f"{self.signature.by} on {self.signature.when}"
        if not self.changed:
            return f"Signed by {signed}."
        by = f", by {', '.join(self.changed_by)}" * bool(self.changed_by)
        what = "; ".join(_PART_WORDS[part] for part in self.changed)
        return f"Changed since signed{by}: {what}. The signature of {signed} does not cover this draft."

    def to_json(self) -> dict[str, Any]:
        signature = self.signature
        last = signature and {"by": signature.by, "at": signature.at or None, "number": signature.number}
        return {"state": self.state, "last_signed": last, "changed": self.changed, "changed_by": self.changed_by}


def signoff_of(recording: Recording, labels: Labels, typed: Mapping[str, str]) -> SignOff:
    """`typed` holds the report's subject and notes. An edit that was undone is no change."""
    if (signature := Signature.of(labels.records.get(SIGNATURE))) is None:
        return SignOff()
    now = digests_of(recording, labels, typed)
    return SignOff(signature, tuple(part for part in now if signature.digests.get(part, now[part]) != now[part]))


def digests_of(recording: Recording, labels: Labels, typed: Mapping[str, str]) -> dict[str, str]:
    """Of all that a report is made from. Stored signatures hold these, so their spelling must never change."""
    parts = {
        "signals": [
            (each.name, each.sense or each.role, f"{each.fs:.9g}", f"{each.start_s:.6f}", len(each.samples))
            for each in recording.channels
            if each.sense or each.role in (Role.ECG, Role.BCG)
        ],
        "beats": {track: [_digest_of_beats(each), each.author.tolist()] for track, each in labels.tracks.items()},
        "spans": sorted(
            json.dumps([float(s.start_s), float(s.end_s), s.kind, s.text, int(s.origin), s.author, s.track, s.facts])
            for s in labels.segments
        ),
        "records": {key: value for key, value in labels.records.items() if key != SIGNATURE},
        "subject": typed.get("subject", "").strip(),
        "notes": typed.get("notes", "").strip(),
    }
    return {
        name: hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:32] for name, part in parts.items()
    }


def _digest_of_beats(beats: Beats) -> str:
    numbers = np.r_[beats.time_s, np.nan_to_num(beats.confidence, nan=-1.0), beats.type, beats.origin]
    return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()
