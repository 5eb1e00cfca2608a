"""Which detectors there are. Each plugin that is not built in is read by a worker process of its own."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import asdict, dataclass, field
from pathlib import Path

from bcgview.core.errors import Cancelled, UserError
from bcgview.core.progress import Progress, no_progress
from bcgview.plugin.description import NOUNS, DetectorInfo
from bcgview.plugin.faults import PluginError, way_out
from bcgview.plugin.model_card import user_model_dir, user_model_paths
from bcgview.plugin.process import InProcess, PluginCrash, PluginFailure, PluginHang, Worker
from bcgview.plugin.sources import Source, added_sources, builtin_sources, stamp, user_plugin_dir, user_sources
from bcgview.plugin.trained import NoPluginError, as_plugin, check_model_name
from bcgview.plugin.wire import Message

__all__ = ["Catalog", "DetectorInfo", "find_detector", "load_catalog", "user_plugin_dir"]

DEFAULT_DETECTOR = "auto"
DEFAULT_CLASSIFIER = "intervals"
DEFAULT_APNOEA_SCREEN = "cvhr"
IMPORT_PATIENCE_S = 10.0
_WORKERS_AT_ONCE = 6

_Outcome = Sequence[DetectorInfo] | str
"""A plugin's detectors, or the sentence that says why there are none."""

_remembered: dict[Source, tuple[object, _Outcome]] = {}


@dataclass(frozen=True)
class Catalog:
    detectors: Mapping[str, DetectorInfo]
    problems: Sequence[str]
    """A sentence for each plugin that cannot be used."""
    classifiers: Mapping[str, DetectorInfo] = field(default_factory=dict)
    """The rhythm classifiers."""
    apnoea_screens: Mapping[str, DetectorInfo] = field(default_factory=dict)


def load_catalog(progress: Progress = no_progress, on_partial: Callable[[Catalog], None] | None = None) -> Catalog:
    """`on_partial` is given what is known so far each time that there are still plugins to wait for."""
    sources = builtin_sources()
    outcomes = {source: _read(source, no_progress) for source in sources}
    added = added_sources()
    sources += added
    stopped = threading.Event()

    def unless_stopped(share: float) -> None:
        if stopped.is_set():
            raise Cancelled

    with ThreadPoolExecutor(_WORKERS_AT_ONCE, "plugin catalog") as pool:
        pending = {pool.submit(_read, source, unless_stopped): source for source in added}
        told = 0
        try:
            while pending:
                if on_partial and told < len(outcomes):
                    told = len(outcomes)
                    on_partial(_assemble(sources, outcomes))
                progress(len(outcomes) / len(sources))
                for future in wait(pending, 0.05, FIRST_COMPLETED).done:
                    outcomes[pending.pop(future)] = future.result()
        finally:
            stopped.set()
    return _assemble(sources, outcomes)


def forget_plugins() -> None:
    """So that one that was too slow to load, as on a computer that has just started, is tried again."""
    for source in list(_remembered):
        if source.origin != "built-in":
            _remembered.pop(source, None)


def find_detector(name: str, progress: Progress = no_progress) -> DetectorInfo:
    return find_plugin(name, "detector", progress)


def find_classifier(name: str, progress: Progress = no_progress) -> DetectorInfo:
    return find_plugin(name, "rhythm", progress)


def find_plugin(name: str, kind: str | None = None, progress: Progress = no_progress) -> DetectorInfo:
    """One that is built in, or in a file of its own name, is found without waiting for any other plugin."""
    for source in sorted(builtin_sources(), key=lambda source: source.name != name):
        if (info := _detector_in(source, name, progress)) and kind in (None, info.kind):
            return info
    for path in user_model_paths():
        if path.stem == name and kind in (None, (trained := as_plugin(path, built_in_plugins())).kind):
            return trained
    for source in added_sources():
        if source.name == name and (info := _detector_in(source, name, progress)) and kind in (None, info.kind):
            return info
    catalog = load_catalog(lambda share: progress(0.0))
    every = {**catalog.detectors, **catalog.classifiers, **catalog.apnoea_screens}
    known = {key: info for key, info in every.items() if kind in (None, info.kind)}
    if name not in known:
        choices = f'There is no {NOUNS[kind or "detector"]} "{name}". Choose from {", ".join(known)}.'
        raise UserError(" ".join([choices, *catalog.problems]))
    return known[name]


def load_into(worker: Worker | InProcess, source: Source, progress: Progress, patience_s: float) -> list[DetectorInfo]:
    answer = worker.ask(Message("load", asdict(source)), progress, patience_s)
    return [DetectorInfo.from_fields(fields, source) for fields in answer.fields["detectors"]]


def built_in_plugins() -> list[DetectorInfo]:
    outcomes = [_read(source, no_progress) for source in builtin_sources()]
    return [info for outcome in outcomes if not isinstance(outcome, str) for info in outcome]


def path_for_model(name: str, suffix: str) -> Path:
    """Where a model or a sensor profile must lie to be listed under that name."""
    check_model_name(name, built_in_plugins())
    path = user_model_dir() / f"{name}{suffix}"
    others = [each for each in user_model_paths() if each.suffix != suffix]
    for other in [*others, *(Path(source.location) for source in user_sources())]:
        if other.stem == name:
            raise UserError(f'The name "{name}" is taken by {other}. Give it another.')
    return path


def _detector_in(source: Source, name: str, progress: Progress) -> DetectorInfo | None:
    outcome = _read(source, progress)
    if not isinstance(outcome, str):
        return next((info for info in outcome if info.name == name), None)
    if source.name == name:
        raise PluginError(outcome, source.is_added)
    return None


def _read(source: Source, progress: Progress) -> _Outcome:
    progress(0.0)
    code = stamp(source)
    if (known := _remembered.get(source)) and known[0] == code:
        return known[1]
    outcome: _Outcome
    try:
        with InProcess() if source.origin == "built-in" else Worker() as worker:
            outcome = load_into(worker, source, progress, IMPORT_PATIENCE_S)
    except PluginHang:
        outcome = (
            f'The plugin "{source.label}" did not load within {IMPORT_PATIENCE_S:g} s.'
            " Remove it, or move its slow imports into the detector's function."
        )
    except PluginCrash as crash:
        return f'The plugin "{source.label}" {crash} {way_out(source)}'
    except PluginFailure as failure:
        # Not remembered: installing a library may mend it, and asking again is quick.
        return f'The plugin "{source.label}" {failure}'
    _remembered[source] = (code, outcome)
    return outcome


def _assemble(sources: Sequence[Source], outcomes: Mapping[Source, _Outcome]) -> Catalog:
    known = [outcomes[source] for source in sources if source in outcomes]
    problems = [outcome for outcome in known if isinstance(outcome, str)]
    infos = [info for outcome in known if not isinstance(outcome, str) for info in outcome]
    for path in user_model_paths():
        try:
            infos.append(as_plugin(path, built_in_plugins()))
        except NoPluginError:
            continue
        except UserError as error:
            problems.append(str(error))
    detectors: dict[str, DetectorInfo] = {}
    # The same order of precedence as in `find_detector`.
    for info in sorted(infos, key=lambda info: (info.source.origin != "built-in", info.source.name != info.name)):
        first = detectors.setdefault(info.name, info)
        if first is not info:
            owner = f"a built-in {first.noun}" if first.source.origin == "built-in" else f'"{first.source.label}"'
            owner = "a trained model" if first.model else owner
            problems.append(
                f'The {info.noun} "{info.name}" of the plugin "{info.source.label}" is left out,'
                f" because {owner} has taken that name. Rename it."
            )
    names = sorted(detectors, key=lambda name: (name not in (DEFAULT_DETECTOR, DEFAULT_CLASSIFIER), name))
    by_kind = {kind: {name: detectors[name] for name in names if detectors[name].kind == kind} for kind in NOUNS}
    return Catalog(by_kind["detector"], problems, by_kind["rhythm"], by_kind["apnoea"])
