"""The recording files that a project is about, known by their content."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.core.recording import Recording, Role
from bcgview.io.beat_list import is_beat_list, read_beat_list
from bcgview.io.readers import read_recording, recording_files
from bcgview.io.settings import ImportSettings

_BLOCK_BYTES = 8 << 20


@dataclass(frozen=True)
class Source:
    path: Path
    sha256: str
    """Of all the files that make up the recording, one after another."""
    stamp: str
    """Their sizes and modification times, which spare hashing them on every opening."""
    settings: ImportSettings

    @classmethod
    def of(cls, path: Path, settings: ImportSettings | None = None, progress: Progress = no_progress) -> Source:
        try:
            files = recording_files(path)
            return cls(path.absolute(), _hash(files, progress), _stamp(files), settings or ImportSettings())
        except OSError as error:
            raise UserError(
                f"{error.filename or path} cannot be read: {error.strerror}. Check its name and your rights to it."
            ) from error

    def as_found(self, progress: Progress = no_progress) -> Source | None:
        """The same path as it is on disk now, or None if nothing is there."""
        if not self.path.exists():
            return None
        try:
            if _stamp(recording_files(self.path)) == self.stamp:
                return self
        except OSError:
            return None
        return Source.of(self.path, self.settings, progress)

    def searched_for(self, folder: Path, progress: Progress = no_progress) -> Source | None:
        """As `as_found`, but also in `folder`, and there or in its own under any name."""
        nearby = self if self.path.exists() else replace(self, path=folder / self.path.name, stamp="")
        found, size = nearby.as_found(progress), self.stamp.partition(":")[0]
        if found is None or found.sha256 != self.sha256:
            for file in sorted({*self.path.parent.glob("*"), *folder.glob("*")}):
                with suppress(OSError, UserError):
                    alike = str(file.stat().st_size) == size and Source.of(file, self.settings, progress)
                    if alike and alike.sha256 == self.sha256:
                        return alike
        return found

    def with_settings(self, settings: ImportSettings) -> Source:
        return replace(self, settings=settings)


def read_sources(sources: Sequence[Source], progress: Progress = no_progress) -> Recording:
    """The first source, joined by the ECG channels of the others, each still on its own clock."""
    first, *others = (
        read_beat_list(source.path, source.settings)
        if source.settings.roles and is_beat_list(source.path, source.settings)
        else read_recording(
            source.path, source.settings, part_of(progress, index / len(sources), (index + 1) / len(sources))
        )
        for index, source in enumerate(sources)
    )
    for source, other in zip(sources[1:], others, strict=True):
        if not other.with_role(Role.ECG):
            raise UserError(f"{source.path.name} has no channel marked as ECG. Add it again and give one that role.")
        first = replace(first.with_channels(other.with_role(Role.ECG)), notes=first.notes + other.notes)
    return first


def at_true_rate(recording: Recording, sources: Sequence[Source], stretch: float) -> Recording:
    """What `read_sources` gave, after the first source's rate was corrected. Another file's ECG keeps its own."""
    own = sources[0].settings.roles
    channels = tuple(
        each.stretched(stretch) if each.role is not Role.ECG or each.name in own or len(sources) == 1 else each
        for each in recording.channels
    )
    return replace(recording, channels=channels, length_s=recording.length_s and stretch * recording.length_s)


def _stamp(files: Sequence[Path]) -> str:
    return " ".join(f"{status.st_size}:{status.st_mtime_ns}" for status in map(Path.stat, files))


def _hash(files: Sequence[Path], progress: Progress) -> str:
    digest = hashlib.sha256()
    done_bytes, total_bytes = 0, sum(file.stat().st_size for file in files)
    for file in files:
        with file.open("rb") as stream:
            while block := stream.read(_BLOCK_BYTES):
                digest.update(block)
                done_bytes += len(block)
                progress(done_bytes / max(total_bytes, done_bytes))
    return digest.hexdigest()
