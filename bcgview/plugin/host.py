"""The side that runs a plugin's code: it answers the app's messages, and turns each failure into a sentence."""

from __future__ import annotations

import traceback
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress
from bcgview.plugin.api import ApnoeaRequest, ApnoeaScreen, Detector, Request, RhythmClassifier, RhythmRequest, Signal
from bcgview.plugin.description import describe
from bcgview.plugin.faults import error_text, last_own_line, own_traceback, way_out
from bcgview.plugin.output import BadOutput, checked_apnoea, checked_output, checked_rhythm
from bcgview.plugin.sources import Source, import_source
from bcgview.plugin.wire import Message


class Host:
    """A failure is the answer "failed", whose `cause` completes a sentence that starts with the plugin's name."""

    def __init__(self) -> None:
        self._detectors: dict[str, Detector] = {}
        self._classifiers: dict[str, RhythmClassifier] = {}
        self._screens: dict[str, ApnoeaScreen] = {}
        self._source = Source("package", "", "")

    def answer(self, message: Message, progress: Progress) -> Message:
        trace = ""
        try:
            if message.kind == "load":
                return self._load(Source(**message.fields))
            if message.kind == "classify":
                return self._classify(message, progress)
            if message.kind == "screen apnoea":
                return self._screen(message, progress)
            return self._detect(message, progress)
        except Cancelled:
            raise
        except BadOutput as error:
            cause = f"returned {error}. {way_out(self._source)}"
        except UserError as error:
            cause = f"could not {'be loaded' if message.kind == 'load' else 'run'}. {error}"
        except MemoryError:
            cause = "ran out of memory. Try it on a shorter stretch."
        except (Exception, SystemExit) as error:
            what = "could not be loaded" if message.kind == "load" else "failed"
            cause = f"{what}: {error_text(error, self._source)}. {way_out(self._source, error)}"
            trace = own_traceback(error, self._source)
        return Message("failed", {"cause": cause, "traceback": trace})

    def place_of(self, frame: FrameType) -> str:
        """The line of the plugin's own code that a thread is at, if any."""
        return last_own_line(traceback.extract_stack(frame), self._source)

    def _load(self, source: Source) -> Message:
        self._source = source
        loaded = import_source(source)
        values = vars(loaded).values() if isinstance(loaded, ModuleType) else [loaded]
        kinds = (Detector, RhythmClassifier, ApnoeaScreen)
        declared = list(dict.fromkeys(value for value in values if isinstance(value, kinds)))
        if not declared:
            raise UserError(
                'It declares no detector. Put @detector("name") or @rhythm_classifier("name") above a function;'
                ' if the file is a reader, move it into the folder "readers";'
                " if it is a helper, start its name with an underscore."
            )
        descriptions = [describe(each) for each in declared]
        self._detectors = {each.name: each for each in declared if isinstance(each, Detector)}
        self._classifiers = {each.name: each for each in declared if isinstance(each, RhythmClassifier)}
        self._screens = {each.name: each for each in declared if isinstance(each, ApnoeaScreen)}
        if len({each.name for each in declared}) < len(declared):
            raise UserError("Two of its detectors have the same name. Rename one.")
        return Message("loaded", {"detectors": descriptions})

    def _detect(self, message: Message, progress: Progress) -> Message:
        fields = message.fields
        confirmed_s, rejected_s, *channels = message.arrays
        signals = _signals(channels, fields)
        model = Path(fields["model"]) if fields["model"] else None
        duration_s = max(len(signal.samples) / signal.fs for signal in signals)
        request = Request(signals, dict(fields["params"]), confirmed_s, rejected_s, model, progress)
        return checked_output(self._detectors[fields["detector"]].detect(request), duration_s)

    def _classify(self, message: Message, progress: Progress) -> Message:
        fields = message.fields
        beats_s, confidence, unusable_s, *channels = message.arrays
        model = Path(fields["model"]) if fields["model"] else None
        signals = _signals(channels, fields)
        request = RhythmRequest(signals, fields["epochs"], beats_s, confidence, unusable_s, model, progress)
        return checked_rhythm(self._classifiers[fields["classifier"]].classify(request), request)

    def _screen(self, message: Message, progress: Progress) -> Message:
        fields, (beats_s, unusable_s) = message.fields, message.arrays
        model = Path(fields["model"]) if fields["model"] else None
        request = ApnoeaRequest(fields["minutes"], beats_s, unusable_s, model, progress)
        return checked_apnoea(self._screens[fields["screen"]].screen(request), request.minutes)


def _signals(channels: list[NDArray[Any]], fields: dict[str, Any]) -> list[Signal]:
    named = zip(channels, fields["signals"], strict=True)
    return [Signal(_bridged(samples), fs, name) for samples, (name, fs) in named]


def _bridged(samples: NDArray[Any]) -> NDArray[Any]:
    """Straight lines across the missing samples. In place where allowed, which spares a night's worth of memory."""
    present = np.isfinite(samples)
    if present.all():
        return samples
    samples = samples if samples.flags.writeable else samples.copy()
    missing = np.flatnonzero(~present)
    neighbours = np.union1d(missing - 1, missing + 1).clip(0, len(samples) - 1)
    edges = neighbours[present[neighbours]]
    samples[missing] = np.interp(missing, edges, samples[edges]) if len(edges) else 0.0
    return samples
