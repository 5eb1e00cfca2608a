import json

import pytest


@pytest.fixture
def path(tmp_path):
    rows = [f"{1705797724000 + 10 * n},{n % 7},{n % 5}\n" for n in range(1000) if not 200 <= n < 350]
    (tmp_path / "night.csv").write_text("".join(["epoch,ECG,Piezo\n", *rows]))
    return tmp_path / "night.csv"


def test_json(run_cli, path):
    status, output, errors = run_cli("info", path, "--json")
    facts = json.loads(output)
    assert (status, errors, facts["duration_s"], facts["gaps"]) == (0, "", 10, [[2, 3.5]])
    assert facts["start_time"] == "2024-01-21T00:42:04+00:00"
    assert facts["channels"][1] == {"name": "Piezo", "role": "bcg", "fs": 100, "samples": 1000, "unit": ""}


def test_text_for_one_channel(run_cli, path):
    _, output, _ = run_cli("info", path, "--channel", "Piezo")
    assert "0:00:02.000 to 0:00:03.500" in output
    assert ("Piezo" in output, "ECG" in output) == (True, False)


def test_a_contradicting_rate_is_a_warning_on_standard_error(run_cli, path):
    status, output, errors = run_cli("info", path, "--json", "--fs", 250)
    assert (status, json.loads(output)["channels"][0]["fs"]) == (0, 100)
    assert "Warning" in errors


@pytest.mark.parametrize(("text", "cause"), [("5\n7\n6\n", "--fs"), ("", "empty"), (None, "does not exist")])
def test_bad_input(run_cli, tmp_path, text, cause):
    if text is not None:
        (tmp_path / "bad.csv").write_text(text)
    status, output, errors = run_cli("info", tmp_path / "bad.csv")
    assert (status, output, errors.count("bad.csv")) == (2, "", 1)
    assert cause in errors
