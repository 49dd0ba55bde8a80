import matplotlib
from study_examples import TWISTED

from stimtwist.api.studies import run_study
from stimtwist.view.plot import save_figure


def test_the_curves_are_the_rates_and_zero_counts_are_bounds():
    study = run_study(TWISTED, noise=[0.1, 0.02], compare="backbone", max_shots=2000, seed=1)
    high, low, *backbone = study.rows
    for axes, key in zip(study.plot().axes, ("error_rate", "discard_rate"), strict=True):
        [curve] = axes.containers
        expected = [[row.p, getattr(row, key).value] for row in (low, high)]
        assert curve.lines[0].get_xydata().tolist() == expected
        bounds = {line.get_ydata()[0] for line in axes.lines if line.get_marker() == "v"}
        assert bounds == {getattr(row, key).high for row in backbone}


def test_names_stay_text(tmp_path):
    study = run_study({r"_a$\frac$<b>": TWISTED, "b": "R 0\nM 0"}, max_shots=100)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save_figure(study.plot(), tmp_path / "a.svg")
    assert r">1: _a$\frac$&lt;b&gt;</text>" in (tmp_path / "a.svg").read_text()
