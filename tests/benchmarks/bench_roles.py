"""The roles that real channels get once their names are taken away: python tests/benchmarks/bench_roles.py DATA"""

import csv
import math
import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from bcgview.core.recording import Role
from bcgview.io.readers import read_recording
from bcgview.io.role_check import check_guesses
from bcgview.io.settings import ImportSettings


def real_channels(data):
    cases = [(row["recording"], row["fs"]) for row in csv.DictReader((data / "cases.csv").read_text().splitlines())]
    cases += [(path, 226) for path in sorted(data.glob("bed-piezo/unlabelled/**/*.csv*"))]
    cases += [(path, 50) for path in sorted(data.glob("bed-fibre/*.csv*"))]
    cases += [(path, "") for path in sorted(data.glob("ecg-mitdb/*.hea"))]
    for path, fs in dict.fromkeys(cases):
        for channel in read_recording(data / path, ImportSettings(float(fs) if fs else None)).channels:
            if channel.role is not Role.OTHER:
                yield (data / path).relative_to(data).parts[0], channel


def main(data):
    counts = defaultdict(Counter)
    for folder, channel in real_channels(data):
        bare = replace(channel, name="Channel 1", role=Role.BCG, unit="", is_role_guessed=True)
        ways = {"whole": bare}
        if channel.role is Role.BCG:
            ways |= {
                "last 30 s": bare.cropped(bare.end_s - 30, bare.end_s),
                "no rate": replace(bare, fs=math.nan),
                "twice the rate": replace(bare, fs=2 * bare.fs),
                "in µV": replace(bare, unit="µV"),
            }
        for way, each in ways.items():
            counts[channel.role.name, way, folder][check_guesses([each])[each.name].role.name] += 1
    for key, roles in sorted(counts.items()):
        print(*key, dict(roles), sep="  ")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
