"""What a program can see of BCGView, as plain values. The release's own answers are in stored/promised.json."""

import dataclasses
import inspect
import io
import json
import re
import shutil
from contextlib import redirect_stdout
from enum import Enum
from importlib import import_module

import numpy as np
import pytest

from bcgview.cli.main import main
from tests.released.contents import query, table
from tests.released.unpacking import unpack

NAMES = {
    "bcgview.plugin": "detector Detector Param Signal Request Detection UserError bandpass resample resource_path "
    "Model Model.prepare Model.run rhythm_probabilities RHYTHM_CLASSES rhythm_classifier RhythmRequest RhythmResult "
    "cardiac conditioning",
    "bcgview.io.readers": "read_recording",
    "bcgview.io.settings": "ImportSettings",
    "bcgview.io.project": "read_project_labels",
    "bcgview.plugin.runner": "run_detector",
    "bcgview.simulate": "simulate",
    "bcgview.core.recording": "Recording Recording.channel Channel",
    "bcgview.core.beats": "Beats Beats.at Beats.between",
    "bcgview.core.labels": "Labels Labels.beats Labels.confirmed",
    "bcgview.core.segments": "Segment",
    "bcgview.analysis.vitals": "Vitals",
    "bcgview.analysis.rates": "heart_rate",
    "bcgview.analysis.intervals": "normal_intervals",
    "bcgview.analysis.hrv": "hrv",
    "bcgview.analysis.quality": "find_quality_spans",
    "bcgview.analysis.agreement": "agreement_with_ecg agreement_statistics",
    "bcgview.analysis.alignment": "align_beats",
    "bcgview.cohort.labelling": "read_project Options",
    "bcgview.cohort.analyze": "analyze_file Options",
    "bcgview.cohort.batch": "run_batch Options",
}
ENUMS = ("core.recording.Role", "core.beats.BeatType", "core.beats.Origin", "core.segments.SegmentKind")
PROJECT = "results/night.edf.bcgproj"


def public(path):
    """The object at a dotted path below `bcgview`."""
    module, _, name = f"bcgview.{path}".rpartition(".")
    return getattr(import_module(module), name)


def cli(*words):
    """What a command that must succeed prints."""
    with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit) as stopped:
        main([str(word) for word in words])
    assert not stopped.value.code, f"bcgview {words} exited with status {stopped.value.code}"
    return printed.getvalue()


def parameters(function):
    """As in source. `...` is a default that is no plain value."""

    def default(value):
        value = value.value if isinstance(value, Enum) else value
        return repr(value) if value is None or type(value) in (bool, int, float, str, tuple) else "..."

    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.name != "self" and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            name = each.name + "/" * (each.kind is each.POSITIONAL_ONLY)
            words.append(name if each.default is each.empty else f"{name}={default(each.default)}")
    return words


def described(module, name):
    found = import_module(module)
    for part in name.split("."):
        found = getattr(found, part)
    if inspect.ismodule(found):
        return "module"
    if inspect.isclass(found) and issubclass(found, Exception):
        return "exception"
    return parameters(found) if callable(found) else repr(found)


def names():
    return {f"{module}:{name}": described(module, name) for module, listed in NAMES.items() for name in listed.split()}


def enums():
    """A member must equal its value, as `span.kind == "note"` and `beats.type == 1` rely on."""
    return {path: {each.name: each.value for each in public(path) if each == each.value} for path in ENUMS}


def results(folder):
    """What the public functions return, each with its documented members; None stands for all of them."""
    simulated = public("simulate.simulate")(60, 1)
    night = public("cohort.labelling.read_project")(folder / PROJECT)
    recording, labels = night.recording, public("io.project.read_project_labels")(folder / PROJECT)
    j, vitals = labels.beats("J"), public("analysis.vitals.Vitals")(recording, labels)
    summary, normal = vitals.j.summary([(0, 300)]), public("analysis.intervals.normal_intervals")(j, [(0, 5)])
    agreement = public("analysis.agreement.agreement_with_ecg")(recording, labels)
    alignment = public("analysis.alignment.align_beats")(j.time_s, labels.beats("R").time_s)
    detected = public("plugin.runner.run_detector")("ecg", simulated.recording)
    options, model = public("cohort.labelling.Options")(), public("plugin.Model")("window")
    cohort = public("cohort.batch.run_batch")(folder / "ward", folder / "cohort", options, jobs=1)
    span, spans = "start_s end_s kind text origin author track", "__iter__ __len__ __contains__ touching stretches"
    return {
        "simulate()": (simulated, "recording j_beats r_beats segments"),
        "simulate().segments": (simulated.segments, spans),
        "read_project()": (night, "recording labels project notes"),
        "Recording": (recording, "channels channel duration_s gaps start_time simulated notes"),
        "Channel": (recording.channel("BCG"), "name role fs samples unit start_s"),
        "Beats": (j, "__len__ at between time_s confidence type origin author"),
        "Labels": (labels, "beats confirmed segments"),
        "Labels.segments": (labels.segments, spans),
        "Segment": (next(iter(labels.segments)), span),
        "ImportSettings": (public("io.settings.ImportSettings")(), "fs time_column roles variables"),
        "Options": (options, "detector params model fs channels remembered classifier"),
        "Model": (model, "prepare run fs length card"),
        "Model.card": (model.card, "name kind preprocessing scheme created data split training figures limits"),
        "run_detector()": (detected, "run traces printed"),
        "run_detector().run": (detected.run, "beats detector version track start_s end_s params channels model"),
        "Vitals": (vitals, "j r breathing_rate"),
        "Vitals.j": (vitals.j, "heart_rate summary"),
        "Vitals.r": (vitals.r, "heart_rate summary"),
        "Vitals.breathing_rate()": (vitals.breathing_rate(), None),
        "Vitals.j.heart_rate()": (vitals.j.heart_rate(30), None),
        "Vitals.j.summary()": (summary, None),
        **{
            f"Vitals.j.summary().{name}": (getattr(summary, name), None) for name in ("heart_rate", "hrv", "pvc_burden")
        },
        "heart_rate()": (public("analysis.rates.heart_rate")(j.time_s, recording.duration_s, 30, ()), None),
        "normal_intervals()": (normal, None),
        "hrv()": (public("analysis.hrv.hrv")(normal, [(0, 300)]), None),
        "find_quality_spans()[0]": (public("analysis.quality.find_quality_spans")(recording, j)[0], span),
        "agreement_with_ecg()": (agreement, None),
        "agreement_with_ecg().rates_bpm": (agreement.rates_bpm, None),
        "agreement_with_ecg().intervals_ms": (agreement.intervals_ms, None),
        "agreement_with_ecg().rates_bpm.statistics()": (agreement.rates_bpm.statistics(), None),
        "agreement_statistics()": (public("analysis.agreement.agreement_statistics")([1, 2, 4], [1, 3, 4]), None),
        "align_beats()": (alignment, None),
        "align_beats().clock": (alignment.clock, None),
        "align_beats().anchors": (alignment.anchors, None),
        "run_batch()": (cohort, None),
        "run_batch().patients[0]": (cohort.patients[0], None),
    }


def members(result, listed):
    """A method's parameters, or the sort of value that a field holds."""
    if listed is None:
        fields = [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
        listed = " ".join(name for name in dict.fromkeys(fields + dir(result)) if not name.startswith("_"))
    found = {name: getattr(result, name) for name in listed.split()}
    return {
        name: "object" if name.startswith("__") else parameters(value) if callable(value) else sort_of(value)
        for name, value in found.items()
    }


def sort_of(value):
    sorts = {"flag": bool | np.bool_, "number": int | float | np.number, "text": str, "array": np.ndarray}
    return next((name for name, kind in sorts.items() if isinstance(value, kind)), "object")


def commands():
    return re.findall(r"^  ([a-z-]+)  ", cli("--help").partition("Commands:")[2], re.MULTILINE)


def options(command):
    """From the help: the arguments in order, and for each flag its other spelling, value, default and need."""
    usage, _, listed = cli(command, "--help").partition("\nOptions:\n")
    arguments = usage.partition("\nArguments:\n")[2]
    found = {"arguments": [_need(entry) for entry in re.split(r"^  (?=\S)", arguments, flags=re.MULTILINE)[1:]]}
    for entry in re.split(r"^  (?=-)", listed, flags=re.MULTILINE)[1:]:
        short, flag, value = re.match(r"(?:(-\w), )?(--[\w-]+)( \S)?", entry).groups()
        # A default in words, which is set apart by a single space or by brackets, is no value.
        default = re.search(r"\[default: ([\w.*-]+)(?:; x[^]]*)?]", " ".join(entry.split()))
        is_value = default and "MODEL" not in default[1]
        facts = [short, "VALUE" if value else "switch", is_value and f"={default[1]}", _need(entry)]
        found[flag] = " ".join(fact for fact in facts if fact and fact != "optional")
    return found


def _need(entry):
    return "required" if re.search(r"\[.*required]", entry) else "optional"


def run_commands(folder):
    """Fill `folder` with what the commands write for a simulated night; gives their JSON by name."""
    night, short = folder / "night.edf", folder / "ward" / "short.edf"
    short.parent.mkdir()
    study = unpack("study", folder)
    cli("simulate", "-o", night, "--hours", 0.18, "--seed", 0)
    cli("simulate", "-o", folder / "short.edf", "--hours", 0.02, "--seed", 3)
    shutil.copy(folder / "short.edf", short)
    (short.parent / "broken.edf").write_bytes(short.read_bytes()[:300])
    cli("detect", short, "-o", folder / "detected.csv")
    cli("batch", short.parent, "-o", folder / "cohort", "-j", 1)
    returned = public("cohort.analyze.analyze_file")(night, folder / "results", public("cohort.analyze.Options")())
    printed = {
        "info": cli("info", night, "--json"),
        "plugins": cli("plugins", "--json"),
        "align": cli("align", study / "bed.edf.bcgproj", study / "ecg.edf", "--json"),
        "evaluate": cli("evaluate", folder / PROJECT, "--json"),
        "summary.json": (folder / "results/summary.json").read_text(encoding="utf-8"),
        "cohort.json": (folder / "cohort/cohort.json").read_text(encoding="utf-8"),
    }
    return {name: json.loads(text) for name, text in printed.items()} | {"analyze_file()": returned}


def files(folder):
    """A table's columns, or how any other file starts."""
    written = [*folder.glob("*.csv"), *(folder / "results").rglob("*"), *(folder / "cohort").rglob("*")]
    starts = {b"%PDF": "PDF", b"\x89PNG": "PNG", b"SQLi": "SQLite", b"{": "JSON"}
    return {
        path.relative_to(folder).as_posix(): ",".join(table(path)[0])
        if path.suffix == ".csv"
        else next((name for start, name in starts.items() if path.read_bytes().startswith(start)), "other")
        for path in sorted(written)
        if path.is_file()
    }


def keys(content, path=""):
    """For each object in the JSON, its keys with the sort of their values. Null is left open."""
    found = {}
    if isinstance(content, dict):
        found[path or "."] = {f"{key}:{_json_sort(value)}" for key, value in content.items()}
        inner = [(f"{path}.{key}", value) for key, value in content.items() if key != "presets"]
    else:
        inner = [(f"{path}[]", each) for each in content] if isinstance(content, list) else []
    for inner_path, value in inner:
        for each, listed in keys(value, inner_path).items():
            found[each] = found.get(each, set()) | set(listed.split())
    return {each: " ".join(sorted(listed)) for each, listed in found.items()}


def _json_sort(value):
    return {dict: "object", list: "list", type(None): "null"}.get(type(value)) or sort_of(value)


def plugins(listed):
    """What --detector, --classifier, --param and --preset may name."""
    return {
        each["name"]: {
            "role": each["role"],
            "params": [f"{param['name']}:{param['type']}" for param in each["params"]],
            "choices": [f"{param['name']}={choice}" for param in each["params"] for choice in param["choices"]],
            "presets": list(each["presets"]),
            "takes": ["model"] * each["takes_model"],
        }
        for each in listed
    }


def tables(project):
    listed = query(project, "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY name")
    return {name: ",".join(row[1] for row in query(project, f'PRAGMA table_info("{name}")')) for (name,) in listed}
