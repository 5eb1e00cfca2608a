"""Whatever is done to a file, our parsers give a result or our own error."""

import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bcgview.core.beats import J_TRACK, Beats
from bcgview.core.errors import UserError
from bcgview.core.labels import Labels
from bcgview.core.recording import Channel, Recording, Role
from bcgview.core.segments import Segment, SegmentKind, Segments
from bcgview.io.labels.exporting import ExportFormat, export_labels
from bcgview.io.labels.importing import import_change, looks_like_labels, read_labels, within_recording
from bcgview.io.readers import read_recording
from bcgview.io.settings import ImportSettings

RECORDING = Recording((Channel("BCG", Role.BCG, 10, np.sin(np.arange(200.0))),))
LABELS = Labels({J_TRACK: Beats.at(np.arange(1, 19) * 0.9)}, Segments([Segment(1, 5, SegmentKind.NOTE, "a note")]))
TEXTS = {
    "seconds.csv": "time_s,ECG,BCG\n" + "".join(f"{n / 50},{n % 7 / 8},{-n % 5}\n" for n in range(40)),
    "dates.csv": "# fs: 50\nWhen;BCG\n" + "".join(f"04.03.2024 23:59:59,{n * 2:02d};{n % 7},5\n" for n in range(40)),
    "unix.txt": "".join(f"{1705797724000 + n // 4 * 40} {n % 9}\n" for n in range(40)),
    "first row.csv": "BCG,Timestamp,fs\n5,1705797724,140\n" + "7,,\n" * 9,
    "console.txt": "".join(f"22:41:07.{n // 3 * 60:03d} -> {400 + n % 7},{500 + n * n % 13}\n" for n in range(45)),
    "plotter.txt": "".join(f"t:{n * 20},ECG:{n * n % 7},BCG:{n * n % 13}\n" for n in range(45)),
    "restart.csv": "900,5\n920,7\nmillis,piezo\n"
    + "".join(f"{(65_000 + n * 20) % 2**16},{n * n % 13}\n" for n in range(60)),
    "packets.csv": "ms,s0,s1,s2\n"
    + "".join(f"{n * 60},{n % 9 * 3},{n % 9 * 3 + 1},{abs(n % 18 - 9)}\n" for n in range(45)),
    "events.csv": "ms,bcg,event\n"
    + "".join(f"{(n ^ 1) * 20},{n * n % 13},0\n" + f"{n * 20},,1\n" * (n == 9) for n in range(46)),
    "zoned.csv": "time,z\n"
    + "".join(f"2024-03-31 0{1 + 2 * (n > 20)}:00:00.{n * 2:02d} Europe/Berlin,{n * n % 13}\n" for n in range(45)),
    "lists.csv": "ms,ecg\n" + "".join(f'{n * 60},"[{n % 9}, {n % 7}, {n % 5}]"\n' for n in range(30)),
    "days.csv": ",z\n" + "".join(f"0 days 00:00:00.{n * 2:02d},{n * n % 13}\n" for n in range(45)),
    "lone.csv": "1,5\n2,25\n3,1\n4\n",
    "strap.csv": "Timestamp,RR\n" + "".join(f"2024/1/21 0:42:{n:02d},0.9{n % 9}\n" for n in range(30)),
    "heartrates.csv": "".join(f"{1526417507 + 30 * n},6{n}.5\n" for n in range(5)),
    "spans.csv": 'start,duration,label\n1,2,"a, b"\n4,0.5,supine\n',
}
PIECES = [
    *(bytes([byte]) for byte in b'\x00\n\r\t ,;"#-.:09e\x14\x15\xff'),
    *(b"NaN", b"1e999", b"1e30", b"1e-30", b"99999999", b"-1", b"+D", b"\n\n\n", b"\xff\xfe", b"1/2/2024", b"12:30"),
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 0, 1, 3, 40, 9999, None]), st.sampled_from([b"", *PIECES])),
    min_size=1,
    max_size=5,
)


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for format in ExportFormat:
        export_labels(folder / f"own{format.suffix}", format, RECORDING, LABELS)
    return {name: text.encode() for name, text in TEXTS.items()} | {
        each.name: each.read_bytes() for each in folder.iterdir()
    }


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", [*TEXTS, "own.csv", "own.spans.csv", "own.edf", "own.jpk", "own.spn"])
@settings(max_examples=int(os.environ.get("BCGVIEW_MUTATIONS", "30")))
@given(edits=EDITS)
def test_a_result_or_our_own_error(originals, tmp_path, name, edits):
    content = bytearray(originals[name])
    for share, length, piece in edits:
        # Headers matter most, so edits crowd towards the start.
        place = int(share**2 * len(content))
        content[place : place + (len(piece) if length is None else length)] = piece
    path = tmp_path / name
    path.write_bytes(content)
    looks_like_labels(path)
    with suppress(UserError):
        recording = read_recording(path, ImportSettings(fs=50))
        assert 0 < recording.duration_s <= 72 * 3600 + 1
        assert not any(np.isinf(each.samples).any() for each in recording.channels)
    with suppress(UserError):
        found = within_recording(read_labels(path, RECORDING), RECORDING)
        labels = Labels().apply(import_change(found, name, Labels(), adopt=True))
        assert all(span.start_s <= span.end_s for span in labels.segments)
