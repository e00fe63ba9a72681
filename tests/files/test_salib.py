import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from SALib.analyze import morris, sobol
from SALib.util import read_param_file

import sensa
from tests.helpers import record_of

PLAIN = "x1 -3.14 3.14\nx2 -3.14 3.14\nx3 -3.14 3.14\n"
MIXED = "x1,1,2,g,unif\nx2,0,0.5,h,lognorm\nx3,1,2,g,norm\nx4,1,10,k,logunif\n"
FILES = "--design", "x.txt", "--results", "y.txt"


def salib_study(folder, parameters, *options):
    folder.write("params.txt", parameters)
    subprocess.run(
        [Path(sys.executable).with_name("salib"), "sample", *options, "-p", "params.txt", "-o", "x.txt", "--seed", "1"],
        check=True,
    )
    x = np.loadtxt("x.txt")
    y = np.sin(x[:, 0]) * x[:, 2] + x[:, 1] ** 2
    np.savetxt("y.txt", y)
    folder.sensa("init", "--from-salib", "params.txt")
    return read_param_file("params.txt"), x, y


@pytest.mark.parametrize(("parameters", "order"), [(PLAIN, 1), (MIXED, 2)])
def test_a_sobol_sample(folder, parameters, order):
    problem, x, y = salib_study(folder, parameters, "sobol", "-n", "256", "--max-order", str(order))
    theirs, ours = (
        sobol.analyze(problem, y, calc_second_order=order == 2),
        folder.json("analyze", *FILES, "--estimator", "saltelli"),
    )
    names, blocks = list(ours["factors"]), y.reshape(256, -1)
    # SALib centres on all runs, and sensa on A and B. That moves a product with a difference by this much.
    slack = (
        2 * abs(y.mean() - blocks[:, [0, -1]].mean()) * np.ptp(blocks.mean(axis=0)) / blocks[:, [0, -1]].var() + 1e-12
    )
    assert [record_of(ours, "ST", name)["estimate"] for name in names] == pytest.approx(theirs["ST"])
    assert [record_of(ours, "S1", name)["estimate"] for name in names] == pytest.approx(theirs["S1"], abs=slack)
    assert order == 1 or record_of(ours, "S2", "g", "h")["estimate"] == pytest.approx(theirs["S2"][0, 1], abs=slack)
    assert folder.json("analyze", *FILES)["estimator"] == "control-variate"
    x[[11, 12]] = x[[12, 11]]
    np.savetxt("x.txt", x)
    assert "x.txt:12: this row fits neither" in folder.error("analyze", *FILES)


def test_a_morris_sample(folder):
    problem, x, y = salib_study(folder, PLAIN, "morris", "-n", "10", "-lo", "True")
    theirs, ours = morris.analyze(problem, x, y), folder.json("analyze", *FILES)
    for index in ("mu", "mu_star", "sigma"):
        assert [record_of(ours, index, name)["estimate"] for name in problem["names"]] == pytest.approx(
            list(theirs[index]), abs=1e-6
        )
    folder.write("sensa.yaml", Path("sensa.yaml").read_text().replace("max: 3.14", "max: 2"))
    assert "do not follow its distribution" in folder.error("analyze", *FILES)


def test_parameters_keep_salibs_meaning(folder):
    folder.write("p.txt", "# a comment\n" + MIXED)
    folder.sensa("init", "--from-salib", "p.txt")
    spec = sensa.load_spec("sensa.yaml")
    assert (spec.inputs["x2"].sigma_log, spec.inputs["x3"].sd, spec.groups["g"]) == (0.5, 2, ("x1", "x3"))
    folder.write("p.txt", "x1 0 1\nx2 zero 1\n")
    assert "p.txt:2" in folder.error("init", "new", "--from-salib", "p.txt")
