import sys

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import lookup
from tests.oracles import HORSE_KICKS, close


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def marked(ax):
    bars = ax.containers[0]
    return [round(bar.get_center()[0]) for bar in bars if bar.get_facecolor()[2] < 0.1]


def test_a_distribution_with_its_rejection_region():
    critical = lookup.critical_value("max", 0.2, 4, 2)
    ax = lookup.distribution("max", 4, 2).plot(observed=3, critical=critical)
    assert [bar.get_height() for bar in ax.containers[0]] == [6 / 16, 8 / 16, 2 / 16]
    assert marked(ax) == [4]
    assert ax.lines[0].get_xdata()[0] == 3


def test_counts_with_labels_that_look_like_mathematics():
    ax = lookup.plots.plot_counts(pd.Series(HORSE_KICKS, [rf"$\no{i}$" for i in range(14)]))
    ax.figure.canvas.draw()
    assert marked(ax) == [11]


def test_a_power_curve():
    ax = lookup.plots.plot_power("max", [1, 2], [3, 1], 0.5)
    assert ax.lines[1].get_ydata() == close([0, 0.625])


@pytest.mark.parametrize(
    "line",
    ["test 9 2 4", "test 9 2 4 -s g", "table max -n 9 -m 3", "power min -n 5..9 --alternative 1,3"],
)
def test_commands_write_images(line, cli, tmp_path):
    cli.rows(line, "--plot", tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_without_the_extra(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        lookup.distribution("max", 4, 2).plot()
    assert "'plot' extra" in cli.error("test 1 2 --plot", tmp_path / "a.png")
