"""The studies of third-party simulators, against what their fields' own formulas give."""

import numpy as np
import pytest

from tests.project.test_examples import require


def run_example(folder, name, runs=12):
    """The design's inputs and the model's outputs, by name."""
    folder.sensa("init", "--example", name)
    folder.sensa("sample", "-n", runs)
    assert "warning" not in folder.sensa("run").stderr
    files = (folder.design, folder.results)
    return {name: folder.column(name, file) for file in files for name in folder.rows(file)[0] if name != "status"}


def test_swmm_runs_off_the_rain_that_falls_on_paving(folder):
    pytest.importorskip("swmm.toolkit")
    x = run_example(folder, "swmm_drainage", 16)
    rain, held = x["rain"] * (6 + 14 + 38 + 72 + 26 + 10) / 6, 0.75 * 1.5  # mm
    from_paving = (4 * x["paved"] + 3 * 5) / 700 * (rain - held)
    # The soil takes 60 mm/h at first, and the storm exceeds 38 mm/h for only ten minutes.
    assert (0.99 * from_paving < x["runoff"]).all() and (x["runoff"] < from_paving + 72 / 6 / 2).all()
    assert np.corrcoef(x["runoff"], from_paving)[0, 1] > 0.8
    assert x["overflow"].min() == 0 < x["overflow"].max() < x["peak_flow"].min()


def test_cantera_reaches_the_adiabatic_temperature_after_an_arrhenius_delay(folder):
    cantera = pytest.importorskip("cantera")
    x = run_example(folder, "cantera_ignition")
    gas = cantera.Solution("gri30.yaml")
    for methane, start, flame in zip(x["methane"], x["temperature"], x["flame_temperature"], strict=True):
        gas.TPX = start, 1e6, {"CH4": methane, "O2": 2, "N2": 7.52}
        gas.HPX = gas.h, 1e6, {"CO2": methane, "H2O": 2 * methane, "O2": 2 - 2 * methane, "N2": 7.52}
        assert flame == pytest.approx(gas.T, rel=1e-5)
    # Frank-Kamenetskii's delay, but for a constant. Its own error is of the order RT/E, which is 5%.
    temperature, activation = x["temperature"], x["fuel_activation"] / 1.987e-3
    rate = x["fuel_rate"] * np.exp(-activation / temperature) * x["methane"] * x["pressure"] / temperature
    ratio = x["delay"] / (temperature**2 / activation / rate)
    assert ratio == pytest.approx(ratio.mean(), rel=0.15) and np.ptp(x["delay"]) > 0.5 * x["delay"].mean()


def test_calculix_bends_the_bracket_as_beam_theory_does(folder):
    require("ccx")
    x = run_example(folder, "calculix_bracket")
    post, arm = (x["modulus"] * x["width"] * x[f"{part}_thickness"] ** 3 / 12 for part in ("post", "arm"))
    # Solid elements are stiffer than beams at the clamp and the corner, by about thickness / length.
    assert -x["tip_y"] == pytest.approx(x["load"] * (120**3 / (3 * arm) + 120**2 * 80 / post), rel=6 / 80)
    assert ((x["frequency"] > 100) & (x["frequency"] < 300)).all()
    folder.write("sensa.yaml", (folder.path / "sensa.yaml").read_text().replace("digits: 12", ""))
    assert "it cuts long numbers short" in folder.sensa("validate", "--try").stderr
