"""Small simulated files in the layouts that devices and programs write, each in any spelling."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2024, 3, 14, 22, 41, 7)
UNIX_S = START.replace(tzinfo=UTC).timestamp()


@dataclass(frozen=True)
class Spelling:
    fs: int = 250
    names: tuple = ("ECG", "BCG")
    separator: str = "\t"
    decimal: str = "."
    encoding: str = "utf-8"
    line_end: str = "\n"
    count: int = 600

    @property
    def samples(self):
        """A row for each channel."""
        return np.random.default_rng(self.fs).normal(0, 2, (len(self.names), self.count)).round(4)

    @property
    def times_s(self):
        return np.arange(self.count) / self.fs

    def number(self, value, form=".4f"):
        return f"{value:{form}}".replace(".", self.decimal)

    def row(self, *cells):
        return self.separator.join(cell if isinstance(cell, str) else self.number(cell) for cell in cells)

    def rows(self, *before, end=()):
        """`before` are columns of text."""
        return [self.row(*cells, *end) for cells in zip(*before, *self.samples, strict=True)]

    def column(self, values, form):
        return [self.number(value, form) for value in values]

    def write(self, path, lines):
        path.write_bytes("".join(line + self.line_end for line in lines).encode(self.encoding))
        return path


def acqknowledge(how, unit="min"):
    head = ["night.acq", f"{how.number(1000 / how.fs, '.6g')} msec/sample", f"{len(how.names)} channels"]
    head += [line for name in how.names for line in (name, "mV")]
    numbers, counts = [f"CH{n + 1}" for n in range(len(how.names))], [str(how.count)] * len(how.names)
    if not unit:
        return [*head, how.row(*numbers, ""), how.row(*counts, ""), *how.rows(end=[""])]
    times = how.column(how.times_s * {"min": 1 / 60, "sec": 1, "milliSec": 1000}[unit], ".6g")
    return [*head, how.row(unit, *numbers, ""), how.row("", *counts, ""), *how.rows(times, end=[""])]


def labchart(how, timed=True, late_s=0):
    start = START + timedelta(seconds=late_s)
    days = (start - datetime(1899, 12, 30)) / timedelta(days=1)
    return [
        how.row("Interval=", f"{how.number(1 / how.fs, '.6g')} s"),
        how.row("ExcelDateTime=", how.number(days, ".16e"), f"{start:%d/%m/%Y %H:%M:%S.%f}"),
        how.row("TimeFormat=", "StartOfBlock"),
        how.row("DateFormat=", ""),
        how.row("ChannelTitle=", *how.names),
        how.row("Range=", *[f"{how.number(10, '.3f')} mV"] * len(how.names)),
        *how.rows(*[how.column(how.times_s, ".6g")] * timed),
    ]


def labview(how, x_columns="One"):
    head = [("LabVIEW Measurement", ""), ("Writer_Version", "2"), ("X_Columns", x_columns), ("***End_of_Header***", "")]
    return [*(how.row(*cells) for cells in head), *labview_segment(how, x_columns)]


def labview_segment(how, x_columns="One", late_s=0, x0=0.0):
    start = START + timedelta(seconds=late_s)
    tags = {
        "Samples": str(how.count),
        "Date": f"{start:%Y/%m/%d}",
        "Time": f"{start:%H:%M:%S}{how.decimal}{start:%f}0000000000001",
        "Y_Unit_Label": "mV",
        "X_Dimension": "Time",
        "X0": how.number(x0, ".16E"),
        "Delta_X": how.number(1 / how.fs, ".6f"),
    }
    is_multi, xs = x_columns == "Multi", how.column(x0 + how.times_s, ".6f")
    lines = [how.row("", ""), how.row("Channels", str(len(how.names)))]
    lines += [how.row(tag, *[value, *[""] * is_multi] * len(how.names)) for tag, value in tags.items()]
    lines.append(how.row("***End_of_Header***", ""))
    if not is_multi:
        return [
            *lines,
            how.row("X_Value", *how.names, "Comment"),
            *how.rows(xs if x_columns == "One" else [""] * how.count),
        ]
    names = how.row(*(cell for name in how.names for cell in ("X_Value", name)), "Comment")
    rows = (
        how.row(*(cell for value in values for cell in (x, value))) for x, values in zip(xs, how.samples.T, strict=True)
    )
    return [*lines, names, *rows]


def opensignals(how):
    """A device for each channel."""
    devices = {
        f"00:0{place}": {"position": place, "sensor": [name], "label": ["A1"], "column": ["nSeq", "A1"]}
        | {"sampling rate": how.fs, "date": "2024-3-14", "time": "22:41:7.0"}
        for place, name in enumerate(how.names)
    }
    rows = (
        how.row(*(cell for value in row for cell in (str(n % 16), value)), "") for n, row in enumerate(how.samples.T)
    )
    return ["# OpenSignals Text File Format", f"# {json.dumps(devices)}", "# EndOfHeader", *rows]


def openbci(how, named=False):
    """Stamped in bursts of half a second."""
    arrivals_s = np.ceil(how.times_s * 2) / 2
    clocks = [f"{START + timedelta(seconds=each):%H:%M:%S.%f}"[:-3] for each in arrivals_s]
    head = ["%OpenBCI Raw EEG Data", f"%Number of channels = {len(how.names)}", f"%Sample Rate = {how.fs}.0 Hz"]
    rows = how.rows([str(n % 256) for n in range(how.count)], end=(0.0, 0.0, 0.0))
    if not named:
        return [*head, *map(how.row, rows, clocks)]
    names = [*(f"EXG Channel {n}" for n in range(len(how.names))), *(f"Accel Channel {n}" for n in range(3))]
    header = how.row("Sample Index", *names, "Timestamp", "Timestamp (Formatted)")
    return [*head, header, *map(how.row, rows, UNIX_S + arrivals_s, clocks)]


def shimmer(how):
    return [
        f'"sep={how.separator}"',
        how.row("Bed_Timestamp_Unix_CAL", *(f"Bed_{name}_CAL" for name in how.names), ""),
        how.row("ms", *["mV"] * len(how.names), ""),
        *how.rows(how.column(1000 * (UNIX_S + how.times_s), ".4f"), end=[""]),
    ]


def movesense(how, kind="ECG"):
    banner = f"{'':80}{kind:80}14.03.2422.41.07{how.fs:<4}"
    return [banner, how.row("Timestamp", *how.names), *how.rows(how.column(UNIX_S + how.times_s, ".7f"))]


def polar(how, phone=False, start=START):
    zero_ns = round((start - datetime(2000, 1, 1)).total_seconds()) * 10**9
    stamps = [str(zero_ns + n * 10**9 // how.fs) for n in range(how.count)]
    if not phone:
        return [how.row("timeStamp", *how.names), *how.rows(stamps)]
    arrivals = [(START + timedelta(seconds=each)).isoformat("T", "milliseconds") for each in how.times_s]
    return [how.row("Phone timestamp", "sensor timestamp [ns]", *how.names), *how.rows(arrivals, stamps)]


def empatica(how):
    return [*(how.row(*[how.number(value, ".6f")] * len(how.names)) for value in (UNIX_S, how.fs)), *how.rows()]


def actigraph(how, spelling="M/d/yyyy", date="3/14/2024", epoch="00:00:00"):
    return [
        f"------------ Data File Created By ActiGraph GT3X+ ActiLife v6 date format {spelling} at {how.fs} Hz -----",
        *("Start Time 22:41:07", f"Start Date {date}", f"Epoch Period (hh:mm:ss) {epoch}", "-" * 50),
        how.row(*how.names),
        *how.rows(),
    ]


def watch(how, words=("Recorded Date", "Sample Rate", "Lead", "Unit")):
    date, rate, lead, unit = words
    head = ["Name,Someone", f"{date},2024-03-14 22:41:07 +0100", f"{rate},{how.fs} hertz", "", f"{lead},{lead} I"]
    return [*head, f"{unit},µV", "", *how.column(how.samples[0], ".4f")]
