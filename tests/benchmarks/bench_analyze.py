"""Time and memory of `bcgview analyze` on a simulated night, from file to PDF: python tests/benchmarks/bench_analyze.py

Linux only. It also times what the findings tab does after a verdict. An argument names a folder to keep the files in.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = [sys.executable, "-m", "bcgview"]


def time_a_verdict(project):
    from bcgview.analysis.night import Night
    from bcgview.analysis.rhythm.verdicts import judge
    from bcgview.core.findings import Verdict
    from bcgview.workflow.labelling import read_project

    night = read_project(project, lambda share: None)
    findings = Night(night.recording, night.labels).findings
    started_s = time.process_time()
    change = judge(night.labels, findings[:1], Verdict.CONFIRMED, "rater", night.recording.duration_s)
    _ = Night(night.recording, night.labels.apply(change)).findings
    print(f"A verdict among {len(findings)} findings: {1000 * (time.process_time() - started_s):.0f} ms of processor")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        os.environ["BCGVIEW_HOME"] = scratch
        if not (folder / "night.edf").exists():
            subprocess.run([*COMMAND, "simulate", "-o", folder / "night.edf", "--hours", "8"], check=True)
        started_s = time.perf_counter()
        child = subprocess.Popen([*COMMAND, "analyze", folder / "night.edf", "-o", folder / "out"])
        _, status, used = os.wait4(child.pid, 0)
        if status:
            sys.exit("The analysis failed.")
        took = f"{time.perf_counter() - started_s:.1f} s ({used.ru_utime + used.ru_stime:.1f} s of processor)"
        print(f"8 h from file to PDF: {took}, {used.ru_maxrss / 1024:.0f} MB")
        time_a_verdict(folder / "out/night.edf.bcgproj")
