"""Writes `stored/` with the release that is on the path. All signals are simulated, and all names are made up.

    cd CHECKOUT_OF_THE_RELEASE && PYTHONPATH=. python PATH_TO/make_stored.py [files] [models] [promised]

It needs the `train` extra. It imports the internals of commit bb148c9, and is not meant to follow later ones.
Never run it to make a test pass: the files stand for what users have on their disks.
"""

import json
import lzma
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, replace
from datetime import datetime
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

HERE = Path(__file__).resolve().parent
STORED = HERE / "stored"
RATER, DOCTOR = "Zoë Ø. 王", "Dr Ünal | 100%"
NOTE = '=1+1, "Schnarchen"; 咳 | 50% \N{GREEK SMALL LETTER MU}V\nsecond line'
BCGVIEW = [sys.executable, "-m", "bcgview"]


def released(name):
    """Imported by name, so that tools which rename modules leave this file alone."""
    return import_module(".".join(["bcgview", *name.split("/")]))


def helper(name):
    """The release has a `tests` package of its own, which lacks this folder."""
    package = sys.modules.setdefault("tests.released", ModuleType("tests.released"))
    package.__path__ = [str(HERE)]
    return import_module(f"tests.released.{name}")


def bcgview(*words):
    return subprocess.run([*BCGVIEW, *map(str, words)], check=True, stdout=subprocess.PIPE, text=True).stdout


def keep(path, packed=False):
    """From the working folder into `stored/`, under the same relative path."""
    for file in sorted(Path(path).rglob("*")) if Path(path).is_dir() else [Path(path)]:
        if file.is_file():
            content = file.read_bytes()
            for private in (Path.cwd(), Path.home(), Path(sys.prefix), HERE, Path(os.environ["PYTHONPATH"])):
                assert str(private).encode() not in content, f"{file} names {private}"
            target = STORED / f"{file}{'.xz' * packed}"
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(lzma.compress(content, preset=9 | lzma.PRESET_EXTREME) if packed else content)


def write_expected(name, content):
    """One line for each entry of the second level."""

    def block(value):
        if isinstance(value, dict):
            lines, ends = [f"{json.dumps(key)}: {one_line(each)}" for key, each in value.items()], "{}"
        else:
            lines, ends = [one_line(each) for each in value], "[]"
        return f"{ends[0]}\n  " + ",\n  ".join(lines) + f"\n {ends[1]}"

    def one_line(value):
        return json.dumps(value, ensure_ascii=False)

    text = ",\n".join(f" {json.dumps(key)}: {block(value)}" for key, value in content.items())
    (STORED / name).write_text(f"{{\n{text}\n}}\n", encoding="utf-8")


def write_recordings():
    """Seven minutes with PVCs, movement and AF; the ECG is on a clock of its own."""
    core, resample = released("core/recording"), released("plugin").resample
    night = released("simulate").simulate(660, seed=0).recording
    start = datetime(2024, 3, 4, 23, 0, 0)
    for file, name, fs, from_s in (("bed.edf", "BCG", 50.0, 240.0), ("ecg.edf", "ECG", 100.0, 241.5)):
        channel = night.channel(name).cropped(from_s, 660)
        samples = np.array(resample(channel.samples, channel.fs, fs), np.float32)
        if name == "BCG":
            samples[round(180 * fs) : round(182 * fs)] = np.nan
        recording = core.Recording((replace(channel, fs=fs, samples=samples, start_s=0.0),), start, simulated=True)
        released("io/edf_writer").write_edf(Path("study", file), recording)


def write_project(contents):
    """Gives each state that Undo and Redo pass, the empty one first."""
    beats, spans, merges = released("core/beat_edits"), released("core/span_edits"), released("core/merges")
    screening, verdicts = released("analysis/rhythm/screening"), released("analysis/rhythm/verdicts")
    segments, coded, sources = released("core/segments"), released("core/beats"), released("io/sources")
    settings, role = released("io/settings").ImportSettings, released("core/recording").Role
    run_detector, verdict = released("plugin/runner").run_detector, released("analysis/rhythm/finding").Verdict
    files = [
        sources.Source.of(Path("study/bed.edf"), settings(roles={"BCG": role.BCG})),
        sources.Source.of(Path("study/ecg.edf"), settings(roles={"ECG": role.ECG})),
    ]
    recording = sources.read_sources(files)
    project = released("io/project").Project.create(Path("study/bed.edf.bcgproj"), files)
    steps = [{"edit": "", **contents.state(project.labels)}]

    def do(change, author=RATER):
        assert project.commit(change, author), change.description
        if change.is_automatic:
            steps[-1].update(contents.state(project.labels))
        else:
            steps.append({"edit": change.description, **contents.state(project.labels)})

    def near(time_s, track="J"):
        return project.labels.beats(track).nearest(time_s)

    def judge(kind, said):
        found = released("analysis/rhythm/findings").list_findings(recording, project.labels)
        waiting = [each for each in found if each.kind == kind and each.verdict is None]
        do(verdicts.judge(project.labels, waiting[:1], said, DOCTOR, recording.duration_s), DOCTOR)

    run = run_detector("auto", recording).run
    quality = released("analysis/quality").find_quality_spans(recording, run.beats)
    do(merges.adopt_with_spans(project.labels, run, quality, "Detect with auto"))
    do(merges.adopt_run(project.labels, run_detector("ecg", recording).run, "Detect with ecg"))
    do(beats.retype_beats("R", near(100, "R"), coded.BeatType.UNCERTAIN, RATER))
    do(spans.mark_reviewed(project.labels, 84.0, 124.0, RATER))
    do(merges.set_clock(project.labels, released("core/clock").Clock(1.5, 12.5)))
    do(screening.adopt_screening(project.labels, screening.screen(recording, project.labels), asked=False))
    do(merges.record_run(run_detector("dwt", recording, start_s=90, end_s=120).run))
    listed = coded.Beats.at(project.labels.beats("J").between(200, 204).time_s + 0.004, origin=2, author="Liste ä.csv")
    found = released("io/labels/base").ImportedLabels({"J": listed})
    do(released("io/label_import").import_change(found, "Liste ä.csv", project.labels, adopt=True))
    gone = near(90)
    do(beats.delete_beats(project.labels, "J", gone, RATER))
    do(beats.add_beat(project.labels, "J", gone.time_s[0] + 0.25, RATER))
    do(beats.move_beats(project.labels, "J", near(95), near(95).time_s + 1 / 30, RATER))
    do(beats.retype_beats("J", near(105), coded.BeatType.PVC, RATER))
    do(beats.retype_beats("J", near(110), coded.BeatType.OTHER_ECTOPIC, RATER))
    project.commit(beats.delete_range(project.labels, "J", 0, 20, RATER), RATER)
    project.undo(RATER)  # The next edit abandons it.
    do(beats.delete_range(project.labels, "J", 250, 254, RATER))
    alike = project.labels.beats("J").between(260, 264)
    do(merges.retime_beats(project.labels, "J", alike, alike.time_s + 0.02))
    from_ecg = project.labels.beats("R").between(270, 274).shifted(0.22).changed(origin=3, author=RATER)
    do(merges.merge_beats(project.labels, "J", from_ecg, 270, 274.3, "Propose J from R"))
    for start_s, end_s, kind, text in (
        (160, 162, "motion-1", ""),
        (163, 165, "motion-2", ""),
        (166, 170, "empty-bed", ""),
        (171, 173.25, "unreadable", ""),
        (0, 140, "posture", "supine"),
        (150, 420, "posture", "left"),
        (90, 135, "rhythm", "normal"),
        (101, 103, "note", NOTE),
        (115, 115, "note", "Licht aus – ночь"),
        (280, 282, "motion-1", ""),
    ):
        span = segments.Segment(float(start_s), float(end_s), segments.SegmentKind(kind), text, author=RATER)
        do(spans.add_span(project.labels, span))
    do(spans.delete_span(project.labels, span, RATER))
    for said in (verdict.CONFIRMED, verdict.REJECTED, verdict.ECTOPIC, verdict.UNREADABLE):
        judge("pvc", said)
    judge("af", verdict.CONFIRMED)
    saved_at = len(steps) - 1
    do(beats.retype_beats("J", near(120), coded.BeatType.UNCERTAIN, RATER))
    do(spans.mark_reviewed(project.labels, 124.0, 134.0, RATER))
    for replay in (project.undo, project.undo, project.redo, project.undo):
        replay(DOCTOR)
    project.set_report_fields({"subject": "Simulated № 7", "reviewer": DOCTOR, "notes": NOTE})
    view = {"filtered": False, "trends": False, "bcg_band_hz": [2.0, 12.0], "channels": {"BCG": [2.0, True, False]}}
    project.set_view_state(
        view | {"page_s": [95.0, 20.0], "clock": False, "panels": False, "detection_declined": False}
    )
    project.close()
    return {"steps": steps, "saved": {"step": saved_at, "runs": contents.run_rows(project.labels)}}


def write_rig_recordings():
    for name in ("whole", "killed"):
        path = Path("rig", f"{name}.bdf")
        words = [*BCGVIEW, "record", "--simulate", "-o", path, *(["--seconds", "4"] if name == "whole" else [])]
        keyboard, terminal = os.openpty()  # Marks are taken only from a terminal.
        with subprocess.Popen(words, preexec_fn=partial(os.login_tty, terminal)) as process:
            while not path.exists():
                time.sleep(0.05)
            time.sleep(1)
            os.write(keyboard, "2\nLicht aus – ночь\n".encode())
            if name == "killed":
                time.sleep(3)
                process.kill()
            process.wait()


def write_settings():
    role, settings = released("core/recording").Role, released("io/settings").ImportSettings
    window = released("plugin/catalog").find_detector("window")
    released("plugin/presets").save_preset(window, "Station Süd", {"invert": True, "refine": False})
    time_s = np.arange(1000) / 50
    columns = np.c_[np.sin(2 * np.pi * time_s), np.cos(2 * np.pi * 5 * time_s) * np.sin(np.pi * time_s) ** 8]
    np.savetxt("logger.csv", columns, "%.2f", ",", header="Gurt,Fühler", comments="", encoding="utf-8")
    chosen = settings(fs=50.0, time_column="", roles={"Gurt": role.OTHER, "Fühler": role.BCG})
    released("io/remembered").remember_layout(released("io/readers").layout_of(Path("logger.csv")), chosen)
    preferences = released("gui/preferences").Preferences(RATER, "dark", False, ["/study/Nächte/bed.edf"])
    rig = released("acquire/settings").RigSettings("serial", port="COM7", baud=230400, serial_fs=200.0)
    rig.uses, rig.names = {"1": "bcg", "2": "ecg"}, {"1": "Fühler [mV]"}
    preferences.save()
    rig.save()
    for name in ("presets.json", "import-settings", "preferences.json", "rig.json"):
        keep(Path("home/data", name))
    keep("logger.csv", packed=True)


def make_files():
    contents = helper("contents")
    for folder in ("study", "exports", "rig", "sets"):
        Path(folder).mkdir()
    write_recordings()
    expected = write_project(contents)
    night = released("cohort/labelling").read_project(Path("study/bed.edf.bcgproj"))
    exports = {"csv": "labels.csv", "wfdb": "labels.jpk", "edf": "labels.edf"}
    for format, name in exports.items():
        released("io/label_export").export_labels(Path("exports", name), format, night.recording, night.labels, 85, 185)
    write_rig_recordings()
    labelled = [f"exports/{name}" for name in exports.values()] + ["rig/whole.bdf", "rig/killed.bdf"]
    read_labels, read_recording = released("io/label_import").read_labels, released("io/readers").read_recording
    expected["labels"] = {name: contents.imported(read_labels(Path(name))) for name in labelled}
    recordings = {name: read_recording(Path(name)) for name in ("study/bed.edf", "study/ecg.edf", *labelled[2:])}
    recordings["study/bed.edf.bcgproj"] = night.recording
    expected["layouts"] = {name: contents.layout(each) for name, each in recordings.items()}
    expected["samples"] = {name: contents.samples(each) for name, each in recordings.items()}
    bcgview("batch", "study", "--pattern", "bed.edf", "-o", "results", "-j", 1)
    (summary,) = Path("results").rglob("summary.json")
    # The one change to what the release wrote: a summary names its project by a whole path.
    summary.write_text(summary.read_text().replace(str(Path.cwd()), ""))
    expected["judged"] = contents.judged_findings(summary.parent)
    write_settings()
    for path in ("study/bed.edf", "study/ecg.edf", "exports", "rig", summary):
        keep(path)
    keep("study/bed.edf.bcgproj", packed=True)
    write_expected("expected.json", expected)


def write_starting_model(kind, path):
    """Weights that repeat, so that a file of megabytes packs into kilobytes. They find no beats, but do answer."""
    methods, card = released("learn/training/methods"), released("plugin/model_card").Card
    preprocessing = json.loads(Path("sets", kind, "manifest.json").read_text())["preprocessing"]["name"]
    length = 0 if kind == "auto" else released("plugin").Model(kind).length
    pattern = np.random.default_rng(0).standard_normal(211)
    pattern -= pattern.mean()
    weights = [
        np.resize(pattern * np.sqrt(2 * each.shape[-1] / each.size), each.shape).astype(np.float32)
        if each.ndim > 1
        else np.full_like(each, 0.01 if kind == "cnn-rf" else each.mean())
        for each in methods.shipped_weights(kind)
    ]
    method = methods.Method(kind, length, weights, 0)
    if kind == "cnn-rf":
        method._forest = methods.grow_forest(np.eye(32, dtype=np.float32)[:6], np.arange(6) % 3, 0)
    method.save(path, card("start", kind, preprocessing))


def make_models():
    """`train` runs with so small a learning rate that no weight changes, and they still pack well."""
    contents = helper("contents")
    helper("unpacking").unpack("study", Path())
    channel = released("io/readers").read_recording(Path("study/bed.edf")).channel("BCG")
    Path("models").mkdir()
    expected = {"cards": {}, "answers": {}, "train_keys": {}}
    for kind in contents.MODEL_KINDS:
        folder, start, model = Path("sets", kind), Path(f"{kind}-start.onnx"), Path("models", f"own-{kind}.onnx")
        options = helper("unpacking").export_options(kind) + ["--unreviewed"] * (kind == "auto")
        bcgview("export", "study/bed.edf.bcgproj", *options, "-o", folder)
        write_starting_model(kind, start)
        printed = bcgview(
            "train", folder, "-o", model, "--from", start, "--epochs", 1, "--learning-rate", 1e-30, "--json"
        )
        expected["train_keys"][kind] = list(json.loads(printed))
        expected["cards"][kind] = asdict(released("plugin/model_card").read_card(model))
        if kind != "auto":
            expected["answers"][kind] = contents.model_answers(kind, model, channel)
            keep(folder, packed=True)  # The least set that trains `auto` has megabytes.
        keep(model, packed=True)
    write_expected("expected-models.json", expected)


def make_promised():
    page = (Path(released("paths").bundled_dir("docs")) / "plugins.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    (STORED / "examples").mkdir(exist_ok=True)
    for name, block in zip(("energy", "jitter", "detecting", "measuring"), blocks, strict=True):
        (STORED / "examples" / f"{name}.txt").write_text(block, encoding="utf-8")
    surface, folder = helper("surface"), Path.cwd()
    printed = surface.run_commands(folder)
    write_expected(
        "promised.json",
        {
            "names": surface.names(),
            "enums": surface.enums(),
            "results": {name: surface.members(*each) for name, each in surface.results(folder).items()},
            "commands": {name: surface.options(name) for name in surface.commands()},
            "files": surface.files(folder),
            "keys": {name: surface.keys(content) for name, content in printed.items()},
            "plugins": surface.plugins(printed["plugins"]),
            "tables": surface.tables(folder / surface.PROJECT),
        },
    )


if __name__ == "__main__":
    os.environ["PYTHONPATH"] = str(Path.cwd())
    for part in sys.argv[1:] or ("files", "models", "promised"):
        with tempfile.TemporaryDirectory() as work:
            os.chdir(work)
            os.environ["BCGVIEW_HOME"] = str(Path("home").absolute())
            {"files": make_files, "models": make_models, "promised": make_promised}[part]()
            os.chdir(HERE)
