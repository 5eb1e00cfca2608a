"""Running the beat network over a recording of any length."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bcgview.plugin import Samples, UserError, conditioning, onnx_session

from .parallel import Report, in_parallel

FS = conditioning.CONDITIONED_FS
FRAME_FS = FS / 2
Hint = Callable[[slice], Samples]

_MODEL_FORMAT = "auto-1"
_STRIDE = 64
# Each chunk is worked on with a margin wider than anything reaches, so that chunks leave no seams.
_CHUNK = 240 * int(FS)
_MARGIN = 12 * int(FS)
_UPSIDE_DOWN = np.array([-1, -1, 1, 1, 1, 1], np.float32)


class Evidence(NamedTuple):
    """For each frame, the chance that a beat is there, and that a heart is on the sensor."""

    beat: Samples
    occupied: Samples


def part_of(report: Report, start: float, end: float) -> Report:
    return lambda share: report(start + share * (end - start))


def _in_frames(part: slice) -> slice:
    return slice(part.start // 2, (part.stop + 1) // 2)


class Chunk(NamedTuple):
    """What to read, what to keep of the result, and where that belongs."""

    read: slice
    keep: slice
    place: slice


def chunks(count: int) -> list[Chunk]:
    def chunk(start: int) -> Chunk:
        first, stop = max(start - _MARGIN, 0), min(start + _CHUNK, count)
        return Chunk(slice(first, min(stop + _MARGIN, count)), slice(start - first, stop - first), slice(start, stop))

    return [chunk(start) for start in range(0, count, _CHUNK)]


class Network:
    def __init__(self, path: Path) -> None:
        way_out = "Choose a model made for the auto detector, or none to use the one that comes with BCGView."
        if not path.is_file():
            raise UserError(f"The model {path} was not found. {way_out}")
        try:
            self._session = onnx_session(path.read_bytes(), most_threads=1)
        except (OSError, ValueError) as error:
            raise UserError(f"{path.name} is damaged, or is not an ONNX model. {way_out}") from error
        if self._session.get_modelmeta().custom_metadata_map.get("bcgview.format") != _MODEL_FORMAT:
            raise UserError(f"{path.name} is a model for another detector or another version. {way_out}")
        self._damaged = f"{path.name} is damaged: it gives no usable answer. {way_out}"

    def _logits(self, inputs: Samples) -> Samples:
        lacking = -inputs.shape[1] % _STRIDE
        padded = np.pad(inputs, ((0, 0), (0, lacking), (0, 0))) if lacking else inputs
        try:
            logits = self._session.run(None, {"signals": padded[None]})[0][0]
        except Exception as error:
            raise UserError(self._damaged) from error
        if logits.shape != (padded.shape[1] // 2, 2) or not np.isfinite(logits).all():
            raise UserError(self._damaged)
        return logits

    def run(self, conditioned: Samples, hint: Hint | None, report: Report) -> Evidence:
        evidence = Evidence(*np.zeros((2, (conditioned.shape[1] + 1) // 2), np.float32))
        self.revise(evidence, conditioned, hint, lambda _: True, (1,), report)
        return evidence

    def revise(
        self,
        evidence: Evidence,
        conditioned: Samples,
        hint: Hint | None,
        wanted: Callable[[slice], bool],
        signs: Sequence[int],
        report: Report,
    ) -> None:
        """Overwrite the evidence in the wanted chunks with the mean answer for the signal times each sign."""
        from scipy.special import expit

        def revise_chunk(chunk: Chunk) -> None:
            inputs = conditioning.network_input(conditioned[:, chunk.read], hint(chunk.read) if hint else None)
            turned = (inputs if sign > 0 else inputs * _UPSIDE_DOWN for sign in signs)
            logits = np.mean([self._logits(part) for part in turned], axis=0)
            frames = _in_frames(chunk.place)
            evidence.beat[frames], evidence.occupied[frames] = expit(logits[_in_frames(chunk.keep)]).T

        in_parallel(revise_chunk, [chunk for chunk in chunks(conditioned.shape[1]) if wanted(chunk.place)], report)
