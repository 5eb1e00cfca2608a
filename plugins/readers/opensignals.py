"""PLUX's OpenSignals, for BITalino and biosignalsplux: a line of JSON, then the columns of each device in turn."""

from __future__ import annotations

import json
import re

import numpy as np

from bcgview.reader import Contents, File, Trace, moment, reader

from ._timing import lost_before, with_gaps

_NO_HEART_SENSOR = re.compile(
    r"(?i)EDA|EEG|EMG|EOG|EGG|BVP|PZT|RIP|RESP|LUX|TMP|TEMP|NTC|BTN|SYNC|SPO2|HSPO2|FNIRS|GON"
)


@reader("OpenSignals", text=r'^# OpenSignals Text File Format.*\n+# *\{"')
def read(file: File) -> Contents:
    at = file.find(r'^# *\{"')
    devices = json.loads(file.head[at].strip("# \t,;")).values()
    devices = sorted(devices, key=lambda device: device.get("position", 0))
    first = file.find(r"^[^#]*\d", at)
    width = sum(len(device["column"]) for device in devices)
    columns = iter(file.table(first, width, file.separator(file.head[first])).columns)
    traces = []
    for device in devices:
        own = {name: next(columns) for name in device["column"]}
        fs, counter, lost = float(device["sampling rate"]), own.pop("nSeq", None), None
        if counter is not None:
            period = max(2 ** int(np.nanmax(counter)).bit_length(), 16)
            lost = lost_before(counter, period)
            if lost is not None and lost.any() and period < 10 * fs:
                file.notes.append(
                    f"Samples were lost. Its counter wraps at {period}, so a gap may be longer than shown."
                )
        sensors = dict(zip(device["label"], device["sensor"], strict=False))
        for name, column in own.items():
            sensor = sensors.get(name, "Digital")
            role = "other" if _NO_HEART_SENSOR.match(sensor) else "bcg" if re.match("ACC|XYZ", sensor) else None
            traces.append(Trace(f"{sensor} {name}", with_gaps(file, column, lost, fs), fs, role=role))
    return Contents(traces, moment(f"{devices[0].get('date')} {devices[0].get('time')}"))
