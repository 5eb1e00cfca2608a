"""Lists of beats that are no column of times: rows, masks, packets of intervals and MNE's annotations."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from bcgview.core.errors import UserError
from bcgview.core.recording import Channel, Recording, Role
from bcgview.io.beat_list import is_beat_list
from bcgview.io.labels.importing import LabelOptions, looks_like_labels, read_labels
from bcgview.io.settings import ImportSettings

START = datetime(2024, 3, 14, 22, 41, 7)
BEATS_S = np.cumsum(np.random.default_rng(0).integers(160, 270, 64) / 250).round(3)
RR_MS = np.diff(BEATS_S * 1000).round().astype(int)


def recording(fs=250):
    return Recording((Channel("BCG", Role.BCG, fs, np.zeros(60 * fs)),), START)


def joined(values, separator, form="{}"):
    return separator.join(map(form.format, values))


def mask(fs, header, row="{1}", one="1", zero="0", width=1):
    marked = {round(time_s * fs) + n for time_s in BEATS_S for n in range(width)}
    return header + "".join(row.format(n, one if n in marked else zero, n / fs) + "\n" for n in range(60 * fs))


def mne(head="# orig_time : 2024-03-14 22:41:07\n", label="R", shift_s=0):
    rows = joined(BEATS_S + shift_s, "", "{:.3f},0.0," + label + "\n")
    return f"# MNE-Annotations\n{head}# onset, duration, description\n{rows}"


def packets(header, cells, every_s=1, stamp=lambda end_s: START + timedelta(seconds=end_s), separator=","):
    ends_s = np.arange(every_s, 60, every_s).tolist()
    sent = [[str(ms) for ms in RR_MS[(BEATS_S[1:] > end - every_s) & (BEATS_S[1:] <= end)]] for end in ends_s]
    rows = [separator.join([str(stamp(end_s)), "70", cells(rr)]) for end_s, rr in zip(ends_s, sent, strict=True)]
    return "\n".join([header, *rows, ""])


SAMPLES = (BEATS_S * 250).round().astype(int)
TIMES = {
    "row": joined(BEATS_S, ",") + "\n",
    "row of tabs, no line end": joined(BEATS_S, "\t"),
    "row of spaces, as savetxt writes": joined(BEATS_S, " ", "{:.18e}") + "\n",
    "row with decimal commas": joined(BEATS_S, ";").replace(".", ",") + "\r\n",
    "row with a name": "r_peaks," + joined(BEATS_S, ",") + "\n",
    "row under a title": "# night 2\nR peaks (s)\n" + joined(BEATS_S, ", ") + "\n",
    "row under numbered names": joined(range(64), ",", "Var{}") + "\n" + joined(BEATS_S, ",") + "\n",
    "row from pandas": "," + joined(range(64), ",") + "\n0," + joined(BEATS_S, ",") + "\n",
    "row of samples": "# fs: 250\nsample;" + joined(SAMPLES, ";") + "\n",
    "Python list": json.dumps(BEATS_S.tolist()),
    "printed array": str(BEATS_S),
    "two named rows": "peak_time_s," + joined(BEATS_S, ",") + "\nheight," + joined(RR_MS, ",") + "\n",
    "mask from pandas": mask(250, ",ECG_R_Peaks\n", "{0},{1}"),
    "mask alone": mask(250, ""),
    "mask of floats": mask(250, "beat\n", one="1.0", zero="0.0"),
    "mask of truth": mask(250, "n;is_peak\n", "{0};{1}", "True", "False"),
    "mask with blanks": mask(250, ",peak\n", "{0},{1}", zero=""),
    "mask of pulses": mask(250, "qrs\n", width=5),
    "mask with its time": mask(500, "time_s\tR\n", "{2:.3f}\t{1}"),
    "mask with its rate": mask(500, "# fs: 500\npeaks\n"),
    "mask beside others": mask(250, "ECG_P_Peaks,ECG_R_Peaks\n", "0,{1}"),
    "mne": mne(),
    "mne without origin": mne("", "QRS"),
    "mne with an earlier origin": mne("# orig_time : 2024-03-14 22:41:02.000000\n", "R-peak", 5),
    "mne among spans": mne() + "10.0,3.0,BAD_movement\n",
    "mne as csv": "onset,duration,description\n"
    + joined((START + timedelta(seconds=time_s) for time_s in BEATS_S), "", "{:%F %T.%f},0.0,R\n"),
    "mne as undated csv": "onset,duration,description\n" + joined(BEATS_S, "", "1970-01-01 00:00:{:06.3f},0.0,R\n"),
}
INTERVALS = {
    "row": "RR," + joined(RR_MS, ",") + "\n",
    "two columns": packets("time,hr,rr1,rr2", lambda rr: ",".join([*rr, "", ""][:2])),
    "columns in another order": packets("time,hr,rr2,rr1", lambda rr: ",".join([*rr, "", ""][1::-1])),
    "zeros for none": packets("time;hr;RR 1;RR 2;RR 3", lambda rr: ";".join([*rr, *"000"][:3]), separator=";"),
    "one name for all": packets("time,hr,rr", ",".join),
    "spaces in a cell": packets("time,hr,RR (ms)", " ".join),
    "bars in a cell": packets("time_s,hr,ibi", "|".join, 5, str),
    "lists in a cell": packets("timestamp,hr,rr_ms", lambda rr: f'"[{", ".join(rr)}]"', 2),
    "commas in a cell": packets("time\thr\trr", ",".join, separator="\t"),
    "seconds": packets("time,hr,rr", lambda rr: ";".join(str(int(ms) / 1000) for ms in rr)),
    "twice a second": packets("time_s,hr,rr", "".join, 0.5, str),
}


@pytest.fixture
def save(tmp_path):
    def save_as(text, name="list.csv"):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return save_as


def only_track(found):
    (beats,) = found.beats.values()
    return beats.time_s


@pytest.mark.parametrize("kind", TIMES)
def test_times(save, kind):
    path = save(TIMES[kind])
    found = read_labels(path, recording())
    assert only_track(found) == pytest.approx(BEATS_S, abs=1e-6)
    assert looks_like_labels(path)
    as_the_dialog_asks_again = LabelOptions(found.column, found.unit)
    assert only_track(read_labels(path, recording(), as_the_dialog_asks_again)) == pytest.approx(BEATS_S, abs=1e-6)
    assert is_beat_list(path, ImportSettings(fs=250 if "mask" in kind else None))


@pytest.mark.parametrize("kind", INTERVALS)
def test_intervals(save, kind):
    path = save(INTERVALS[kind])
    found = read_labels(path, recording())
    time_s = found.beats["R"].time_s
    count = len(time_s) - 1
    assert count == 63 or (kind, count) == ("bars in a cell", np.sum(BEATS_S <= 55) - 1)
    assert 1000 * np.diff(time_s) == pytest.approx(RR_MS[:count], abs=0.01)
    assert found.run_starts_s == pytest.approx([0 if kind == "row" else BEATS_S[0]], abs=0.6)
    assert is_beat_list(path, ImportSettings())
    assert read_labels(path, recording(), LabelOptions(found.column, found.unit)).beats == found.beats


def test_two_devices_side_by_side_are_not_interleaved(save):
    path = save("rr1,rr2\n" + "".join(f"{ms},{ms + 2}\n" for ms in RR_MS))
    assert 1000 * np.diff(only_track(read_labels(path))) == pytest.approx(RR_MS)


def test_waves_of_each_beat_in_a_row_are_no_wrapped_list(save):
    path = save("".join(joined(time_s + np.array([0, 0.03, 0.06, 0.3]), ",", "{:.3f}") + "\n" for time_s in BEATS_S))
    assert only_track(read_labels(path)) == pytest.approx(BEATS_S)


def test_a_mask_at_another_rate_is_warned_of_and_one_without_any_is_refused(save):
    path = save(mask(125, "peaks\n"))
    assert "no channel has as many samples" in " ".join(read_labels(path, recording()).notes)
    with pytest.raises(UserError, match="gives no rate"):
        read_labels(path)


def test_a_signal_with_a_mask_is_a_recording_and_a_list(save):
    path = save(mask(250, "ECG,ECG_R_Peaks\n", "0.{0},{1}").replace("\n0.1", "\n-0.1"))
    assert not is_beat_list(path, ImportSettings(fs=250))
    assert read_labels(path, recording()).beats["R"].time_s == pytest.approx(BEATS_S)


def test_a_spoilt_cell_in_a_row_is_named(save):
    with pytest.raises(UserError, match="about 5"):
        read_labels(save(TIMES["row"].replace(f",{BEATS_S[5]},", ",about 5,")))


def test_row_numbers_are_no_beats(save):
    with pytest.raises(UserError, match="only numbers the rows"):
        read_labels(save(joined(range(3000), "\n")))


def test_packets_that_lost_intervals_are_warned_of(save):
    path = save(packets("time,hr,rr", lambda rr: "".join(rr[:1])))
    assert "Some intervals are missing" in " ".join(read_labels(path).notes)


def test_a_flickering_bit_is_no_list(save):
    assert not looks_like_labels(save(joined((np.random.default_rng(0).random(3000) < 0.1) * 1, "\n")))


@pytest.mark.parametrize("text", [TIMES["row"], TIMES["mne"], TIMES["mask with its time"], INTERVALS["two columns"]])
def test_each_can_be_analysed_by_itself(run_cli, save, tmp_path, text):
    status, _, errors = run_cli("analyze", save(text), "-o", tmp_path / "out")
    assert status == 0, errors
    assert len((tmp_path / "out" / "beats.csv").read_text().splitlines()) == 1 + len(BEATS_S)
