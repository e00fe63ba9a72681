"""The CalculiX example's rare deflection, against beam theory."""

import numpy as np

import sensa
from tests.project.test_examples import require


def beam_deflection(x):
    post, arm = (x["modulus"] * x["width"] * x[f"{part}_thickness"] ** 3 / 12 for part in ("post", "arm"))
    return x["load"] * (120**3 / (3 * arm) + 120**2 * 80 / post)


def test_calculix_settles_a_rare_deflection(folder):
    require("ccx")
    folder.sensa("init", "--example", "calculix_bracket")
    (chance,) = folder.json("study", "--focus", "tip_y < -4.2", "--max-runs", 80, "--select", "tip_y")["thresholds"]
    assert chance["high"] - chance["low"] <= 0.4 * chance["probability"] and not chance["rests_on_fit"]

    # Solid elements are a little stiffer than beams; the runs near the threshold show by how much.
    runs = {name: folder.column(name, folder.design) for name in folder.rows(folder.design)[0]}
    deflection = -folder.column("tip_y")
    ratio = np.median((deflection / beam_deflection(runs))[abs(deflection - 4.2) < 0.3])
    draws = sensa.sample("sensa.yaml", 2**19, method="given-data").arrays()
    expected = np.count_nonzero(ratio * beam_deflection(draws) > 4.2)
    assert abs(chance["probability"] * 2**19 - expected) < 4 * np.sqrt(expected)
