"""Running trained models, with ONNX Runtime alone. Plugins reach these through `bcgview.plugin`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bcgview.core.arrays import Samples
from bcgview.core.errors import UserError
from bcgview.core.progress import Progress, no_progress, part_of
from bcgview.dsp.model_inputs import LOWEST_FS, PREPROCESSINGS, cut_inputs, prepare
from bcgview.plugin.model_card import INTERVALS_KIND, read_model_file, shipped_model_path

RHYTHM_CLASSES = ("normal", "pvc", "af")
_VALUES_AT_ONCE = 32_000


def onnx_session(content: bytes, most_threads: int = 4) -> Any:
    """An ONNX Runtime session on the CPU, with telemetry off. Raises ValueError if the content is no usable model."""
    import onnxruntime

    # The variable in bcgview/__init__.py does not reach Windows' event tracing, or a library loaded before BCGView.
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    options.intra_op_num_threads = min(os.cpu_count() or 1, most_threads)
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    try:
        return onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no narrower base.
        raise ValueError(str(error)) from error


class Model:
    """A `bilstm`, `window` or `cnn-rf` model file; without a path, the one that comes with BCGView."""

    def __init__(self, kind: str, path: Path | str | None = None) -> None:
        self.path = Path(path) if path else shipped_model_path(kind)
        content, self.card = read_model_file(self.path)
        if self.card.kind == INTERVALS_KIND:
            raise UserError(f"{self.path.name} marks changes of the interval, and finds no beats. Choose another.")
        if self.card.kind != kind:
            raise UserError(
                f"{self.path.name} is a model for {self.card.kind}, not for {kind}. "
                f"Use it with {self.card.kind}, or choose another model."
            )
        unusable = f"{self.path.name} needs another version of BCGView. Update BCGView, or train the model again."
        if self.card.preprocessing not in PREPROCESSINGS:
            raise UserError(unusable)
        self._preprocessing = PREPROCESSINGS[self.card.preprocessing]
        self.fs = self._preprocessing.fs
        self.length = self._preprocessing.length
        """The samples in one input."""
        try:
            self._session = onnx_session(content)
        except ValueError as error:
            raise UserError(unusable) from error

    def prepare(self, samples: ArrayLike, fs: float, progress: Progress = no_progress) -> Samples:
        """The signal as the model saw it in training, at `self.fs`."""
        if fs < LOWEST_FS:
            raise UserError(
                f"{self.card.kind} needs at least {LOWEST_FS:g} Hz, and the signal has {fs:g} Hz. "
                "Check the sampling rate, or choose another channel."
            )
        return prepare(self._preprocessing, np.asarray(samples), fs, progress=progress)

    def run(self, prepared: Samples, firsts: NDArray[np.intp], progress: Progress = no_progress) -> Samples:
        """One row of output for each input, given by the index of its first sample. There must be at least one."""
        step = _VALUES_AT_ONCE // self.length
        outputs = []
        for start in range(0, len(firsts), step):
            progress(start / len(firsts))
            inputs = cut_inputs(self._preprocessing, prepared, firsts[start : start + step])
            outputs.append(self._session.run(None, {"signal": inputs})[0])
        return np.concatenate(outputs)


def rhythm_probabilities(
    samples: ArrayLike, fs: float, model: Path | str | None = None, progress: Progress = no_progress
) -> Samples:
    """`cnn-rf`'s chances of RHYTHM_CLASSES: a row for each whole 15 s from the first sample, NaN where it is flat.

    It has no class for noise or movement: the caller must rule those out.
    """
    loaded = Model("cnn-rf", model)
    prepared = loaded.prepare(samples, fs, part_of(progress, 0.0, 0.7))
    count = len(prepared) // loaded.length
    if not count:
        return np.empty((0, len(RHYTHM_CLASSES)), np.float32)
    chances = loaded.run(prepared, np.arange(count) * loaded.length, part_of(progress, 0.7, 1.0))
    edges = np.round(np.arange(count + 1) * loaded.length / loaded.fs * fs).astype(np.intp)
    values = np.asarray(samples)[: edges[-1]]
    chances[~(np.fmax.reduceat(values, edges[:-1]) > np.fmin.reduceat(values, edges[:-1]))] = np.nan
    return chances
