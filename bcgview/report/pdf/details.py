"""What a report says that no signal can tell."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from bcgview import __version__
from bcgview.analysis.night import Night
from bcgview.report.signoff import Signature, SignOff, State

_TYPED = ("subject", "reviewer", "notes")


@dataclass(frozen=True)
class Details:
    """Each is printed as it is."""

    subject: str = ""
    reviewer: str = ""
    notes: str = ""
    """The conclusion."""
    file_name: str = ""
    sha256: str = ""
    warning: str = ""

    def typed(self) -> dict[str, str]:
        """What a person gave, as a project keeps it."""
        return {name: getattr(self, name) for name in _TYPED}

    def filled_from(self, kept: Mapping[str, str]) -> Details:
        return replace(self, **{name: getattr(self, name) or str(kept.get(name, "")) for name in _TYPED})


@dataclass(frozen=True)
class Report:
    night: Night
    details: Details = Details()
    signoff: SignOff = field(default_factory=SignOff)

    @property
    def signature(self) -> Signature | None:
        """The one that its pages may bear. Another release may work out other figures than those that were signed."""
        signature = self.signoff.signature
        return signature if signature and not self.signoff.changed and signature.version == __version__ else None

    @property
    def signed_pdf(self) -> bytes:
        """The file as it was signed; empty for a draft."""
        signature = self.signoff.signature
        return signature.pdf if signature and self.signoff.state is State.SIGNED else b""

    def users_text(self) -> str:
        """All that it may print but did not word itself."""
        night = self.night
        return "".join(
            [
                *vars(self.details).values(),
                self.signoff.text,
                *(channel.name + channel.unit for channel in night.recording.channels),
                *{span.author + span.text for span in night.labels.segments},
                *{finding.author for finding in night.findings},
                *{author for beats in night.labels.tracks.values() for author in set(beats.author)},
                *(run.detector + run.version for run in night.labels.runs.values()),
                night.stamp.version if night.stamp else "",
            ]
        )
