import numpy as np
import pytest
from matplotlib.figure import Figure

from bcgview.analysis.agreement import Paired
from bcgview.report.agreement_plots import PLOT_FILES, draw_bland_altman, write_agreement_plots


def paired(reference, measured):
    return Paired(np.arange(len(reference)) * 10.0, np.array(reference, float), np.array(measured, float))


def test_bland_altman_draws_the_differences_the_bias_and_the_limits():
    axes = Figure().add_subplot()
    draw_bland_altman(axes, paired([60, 70, 80, 90], [60, 72, 84, np.nan]))
    points, *levels = axes.lines
    assert points.get_xydata().tolist() == [[60, 0], [71, 2], [82, 4]]
    assert [line.get_ydata()[0] for line in levels] == pytest.approx([2 + 3.92, 2, 2 - 3.92])


def test_names_are_never_read_as_formulas_and_stale_plots_go(tmp_path):
    write_agreement_plots(tmp_path, r"$\nope$", {r"$\bad$": paired([60], [61]), "b": paired([70], [70])})
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(PLOT_FILES)
    write_agreement_plots(tmp_path, "", {"a": paired([60], [np.nan])})
    assert not list(tmp_path.iterdir())
