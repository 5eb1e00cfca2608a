"""What a report says that no signal can tell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from bcgview.analysis.night import Night

_TYPED = ("subject", "reviewer", "notes")


@dataclass(frozen=True)
class Details:
    """Each is printed as it is."""

    subject: str = ""
    reviewer: str = ""
    notes: str = ""
    file_name: str = ""
    sha256: str = ""

    def typed(self) -> dict[str, str]:
        """What a person gave, as a project keeps it."""
        return {name: getattr(self, name) for name in _TYPED}

    def filled_from(self, kept: Mapping[str, str]) -> Details:
        return replace(self, **{name: getattr(self, name) or str(kept.get(name, "")) for name in _TYPED})


@dataclass(frozen=True)
class Report:
    night: Night
    details: Details = Details()

    def users_text(self) -> str:
        """All that it may print but did not word itself."""
        night = self.night
        return "".join(
            [
                *vars(self.details).values(),
                *(channel.name + channel.unit for channel in night.recording.channels),
                *{span.author for span in night.labels.segments},
                *{finding.author for finding in night.findings},
                *(run.detector + run.version for run in night.labels.runs.values()),
                *night.postures,
                night.stamp.version if night.stamp else "",
            ]
        )
