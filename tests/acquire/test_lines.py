"""The serial line parser, and what is guessed from its lines."""

import json
import math
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcgview.acquire.line_clock import LineClock, Ticking
from bcgview.acquire.lines import DESCRIPTION_MARK, LineParser
from bcgview.acquire.preview import Preview
from bcgview.acquire.serial_source import SerialSource
from bcgview.acquire.settings import RigSettings
from bcgview.core.errors import UserError
from bcgview.core.progress import no_progress
from tests.acquire.emulators import FakeClock

DESCRIPTION = {"title": "", "fs": 50, "simulated": True, "channels": [["ECG", "ecg", "V", [0, 3.3], [0, 4096]]]}
STREAMS = [
    b"".join(b"%d,%d,-%d.25\r\n" % (n, n * n % 97, n % 7) for n in range(150)),
    b"".join(b"t:%d\tecg:%d\tz:1e-%d\n" % (20 * n, n % 13, n % 4) for n in range(150)),
    b"\nECG BCG\n" + b"".join(b"%d %d\n" % (n % 11, n % 5) for n in range(150)),
    b"\n" + DESCRIPTION_MARK + json.dumps(DESCRIPTION).encode() + b"".join(b"\n%d,%d" % (n, n % 9) for n in range(150)),
]


@pytest.mark.parametrize(
    ("text", "labels", "values"),
    [
        (b"1,-2.5,3e2\n", ("", "", ""), (1, -2.5, 300)),
        (b"1 2\t3\r\n", ("", "", ""), (1, 2, 3)),
        (b"1, 2,\r\n", ("", ""), (1, 2)),
        (b"ecg:1,z:-.5\n", ("ecg", "z"), (1, -0.5)),
        (b"ecg: 1 z: 2\n", ("ecg", "z"), (1, 2)),
        (b"Accel X: 1\tAccel Y: 2\n", ("Accel X", "Accel Y"), (1, 2)),
        (b"7,ovf,nan\n", ("", "", ""), (7, math.nan, math.nan)),
    ],
)
def test_reads_the_plotters_lines(text, labels, values):
    (line,) = LineParser().feed(b"\n" + text)
    assert line.labels == labels
    np.testing.assert_array_equal(line.values, values)


@pytest.mark.parametrize("bad", [b"1,,2", b"1,2x", b"\xff\xfe1", b"1_0", b"1\x002", b"9" * 5000, b"1e99", b"Ready!"])
def test_the_first_line_is_dropped_and_garbage_is_counted_too(bad):
    parser = LineParser()
    lines = parser.feed(b"23,4\n1,2\n" + bad + b"\n# a comment\n\n3,") + parser.feed(b"4\n5,")
    assert ([line.values for line in lines], parser.dropped) == ([(1, 2), (3, 4)], 1)


@pytest.mark.parametrize(
    ("stream", "expected"),
    [
        (0, [("Field 1", "clock"), ("Field 2", "bcg"), ("Field 3", "bcg")]),
        (1, [("t", "clock"), ("ecg", "ecg"), ("z", "bcg")]),
        (2, [("ECG", "ecg"), ("BCG", "bcg")]),
        (3, [("n", "clock"), ("ECG", "ecg")]),
    ],
)
def test_guesses_names_and_uses(stream, expected):
    preview = Preview()
    preview.feed(STREAMS[stream], 0.0)
    assert [(field.name, field.use) for field in preview.fields({}, {})] == expected


@pytest.mark.parametrize(
    ("ticking", "ticks", "lost"),
    [
        (Ticking(1, 0, True), [254, 255, 0, 1], [0, 0, 0, 0]),
        (Ticking(1, 0, True), [32766, 32767, -32768, -32765, -32764], [0, 0, 0, 2, 0]),
        (Ticking(1, 0, True), [65533, 65534, 2, 3], [0, 0, 3, 0]),
        (Ticking(1, 0, True), [10, 12, 14, 15], [0, 1, 1, 0]),
        (Ticking(1, 0, True), [500, 501, 5902, 503, 504], [0, 0, 1, 0]),
        (Ticking(1, 0, True), [500, 501, 2, 503, 504], [0, 0, 1, 0]),
        (Ticking(1, 0, True), [700, 701, 0, 1], [0, 0, None, 0]),
        (Ticking(4, 1, True), [0, 5, 8, 12, 24, 28], [0, 0, 0, 0, 2, 0]),
    ],
)
def test_a_counter_shows_losses_but_not_its_overflow_or_a_garbled_digit(ticking, ticks, lost):
    clock = LineClock(ticking)
    assert [count for tick in ticks for count, _ in clock.take(tick, [])] == lost


@st.composite
def mutated_streams(draw):
    data = bytearray(draw(st.sampled_from(STREAMS)))
    pieces = st.binary(max_size=6) | st.sampled_from([b"\n", b",", b":", b"nan", b"9" * 17, b"e99", b"-", b"[", b"0"])
    for _ in range(draw(st.integers(0, 12))):
        at = draw(st.integers(0, len(data)))
        data[at : at + draw(st.sampled_from([0, 1, 3, 40, 900]))] = draw(pieces)
    return bytes(data)


@given(mutated_streams(), st.integers(1, 300))
def test_how_the_bytes_are_cut_makes_no_difference(data, size):
    whole, cut = LineParser(), LineParser()
    in_pieces = [line for start in range(0, len(data), size) for line in cut.feed(data[start : start + size])]
    assert [line.texts for line in in_pieces] == [line.texts for line in whole.feed(data)]
    assert cut.dropped == whole.dropped


@given(mutated_streams(), mutated_streams())
def test_mutated_lines_give_samples_or_our_own_error(first, later):
    clock = FakeClock()
    pieces = iter([(first + later)[start : start + 40] for start in range(0, len(first + later), 40)])

    def receive(port):
        clock.sleep(0.1)
        return next(pieces, b"")

    with pytest.MonkeyPatch.context() as patch, suppress(UserError):
        patch.setattr("bcgview.acquire.serial_source.open_port", lambda *_: object())
        patch.setattr("bcgview.acquire.serial_source.read_waiting", receive)
        source = SerialSource(RigSettings(port="scripted"), clock)
        source.open(no_progress)
        rows = np.vstack([source.read() for _ in range(100)])
        assert rows.shape == (source.pace.count, len(source.layout.channels))
        assert not np.isinf(rows).any()
        assert len(rows) <= 300 + (clock.now_s() - 1000 + 3) * source.layout.fs * 1.1
