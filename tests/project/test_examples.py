import os
import runpy
import shutil
import subprocess

import numpy as np
import pytest
from scipy import integrate, sparse, special, stats

import sensa
from benchmarks import truth
from tests.helpers import ISHIGAMI_EXACT, ROOT, assert_near, record_of

CONFIGS = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))
THIRD_PARTY = (
    "beam",
    "rc_circuit",
    "swmm_drainage",
    "cantera_ignition",
    "calculix_bracket",
    "simpy_clinic",
)  # need a program
LEVEL_E = runpy.run_path(str(ROOT / "models/level_e.py"))


def require(program):
    if not shutil.which(program) and os.environ.get("SENSA_TEST_SIMULATORS") != "required":
        pytest.skip(f"{program} is not installed")


def assert_product(found, names, moments):
    """`moments` has the mean and mean square of each input's factor."""
    exact = truth.of_product(np.array([square / mean**2 - 1 for mean, square in moments]))
    for (index, name), value in zip([(index, name) for index in ("S1", "ST") for name in names], exact, strict=True):
        record = record_of(found, index, name)
        # The simulators print six to ten digits.
        assert_near(record | {"low": record["low"] - 1e-5, "high": record["high"] + 1e-5}, value, 0.01)


def power(distribution, exponent):
    return [distribution.expect(lambda x, p=p: x**p) for p in (exponent, 2 * exponent)]


@pytest.mark.parametrize("name", [name for name in CONFIGS if name not in THIRD_PARTY])
def test_each_example_runs_as_init_writes_it(folder, name):
    folder.sensa("init", "--example", name)
    tried = folder.sensa("validate", "--try")
    assert "Read, after" in tried.stdout and not tried.stderr


def test_ishigami_and_the_g_function(folder):
    found = folder.json("study", ROOT / "configs/ishigami.yaml", "--dir", "i")
    for key, exact in ISHIGAMI_EXACT.items():
        assert_near(record_of(found, *key), exact, 1e-3)
    found = folder.json("study", ROOT / "configs/g_function.yaml", "--dir", "g", "-n", 128)
    assert_product(found, [f"x{i}" for i in range(1, 9)], [(1, 1 + 1 / (3 * (1 + a) ** 2)) for a in [0, 0] + [3] * 6])


def test_ngspice(folder):
    require("ngspice")
    folder.sensa("init", "--example", "rc_circuit")
    moments = [power(stats.uniform(500, 1000), 1), power(stats.uniform(0.7, 0.6), 1), (1, 1)]
    assert_product(folder.json("study"), ["resistance", "capacitance", "supply"], moments)
    folder.write(
        "models/rc_circuit.tpl", (folder.path / "models/rc_circuit.tpl").read_text().replace("2u 4m", "2u 10u")
    )
    assert "nothing matches the regex of t50" in folder.error("run", code=3)


def test_fortran(folder):
    require("gfortran")
    folder.sensa("init", "--example", "beam")
    subprocess.run(["gfortran", "-o", "models/beam", "models/beam.f90"], check=True)
    factors = {"load": (800, 400, 1), "length": (1.9, 0.2, 3), "width": (45, 10, -1), "depth": (0.9, 0.2, -3)}
    moments = [power(stats.uniform(low, width), exponent) for low, width, exponent in factors.values()]
    assert_product(folder.json("study"), [*factors, "modulus"], [*moments, (1, np.exp(np.log(1.05) ** 2))])


def test_pollu_gives_its_published_solution():
    medians = {name: declared.median for name, declared in sensa.load_spec(ROOT / "configs/pollu.yaml").inputs.items()}
    found = runpy.run_path(str(ROOT / "models/pollu.py"))["concentrations"](medians)
    # From the Test Set for IVP Solvers (Mazzia and Iavernaro).
    published = {"NO2": 0.05646255480022769, "NO": 0.1342484130422339, "O3": 0.005523140207484359}
    published |= {"PAN": 0.2087162882798630e-3, "HNO3": 0.8964884856898295e-2}
    assert {name: found[name] for name in published} == pytest.approx(published, rel=1e-6)


def test_one_layer_matches_the_closed_form_of_homma_and_saltelli():
    x = sensa.sample(ROOT / "configs/level_e_one_layer.yaml", 64, method="given-data").arrays()
    times = np.geomspace(2e3, 7e5, 25)[:, None]
    t, d, (decay, inventory, factor, _) = times - x["T"], 10, LEVEL_E["IODINE"][0]
    ahead, behind = x["R1"] * x["l1"] ** 2 / (4 * d * x["v1"] * t), x["v1"] * t / (4 * d * x["R1"])
    root = np.sqrt(behind - x["kI"] * t + 0j)
    with np.errstate(all="ignore"):
        tails = (special.erfcx(np.sqrt(ahead) + root) + special.erfcx(np.sqrt(ahead) - root)).real
        exact = (
            factor
            * 0.73
            / x["W"]
            * x["kI"]
            * inventory
            / 2
            * np.exp(x["l1"] / (2 * d) - decay * times - ahead - behind)
            * tails
        )
    exact, floor = np.nan_to_num(exact, posinf=0), LEVEL_E["FLOOR"]
    found = LEVEL_E["doses"](x, times.ravel()).T
    assert found == pytest.approx(np.maximum(exact, floor), rel=1e-6, abs=floor / 5)


def test_the_chain_through_two_layers_matches_finite_differences():
    x = {
        "T": 500,
        "kI": 5e-3,
        "kC": 5e-6,
        "v1": 0.05,
        "l1": 100,
        "R1": 2,
        "RC1": 4,
        "v2": 0.08,
        "l2": 50,
        "R2": 3,
        "RC2": 6,
        "W": 1e6,
    }
    chain, times, step = LEVEL_E["CHAIN"], np.array([4e5, 1e6, 2e6]), 0.5
    decay, inventory, factor, retention = np.array(chain).T
    bateman = np.diag(decay[:-1], -1) - np.diag(decay)
    blocks = [[sparse.csr_array(bateman - x["kC"] * np.eye(3)), None, None], [None] * 3, [None] * 3]
    leaving = x["kC"] * sparse.eye_array(3)
    for layer, d in ((1, 10), (2, 5)):
        v, r, end = x[f"v{layer}"], retention * x[f"RC{layer}"], round(x[f"l{layer}"] / step)
        cells, (upwind, downwind) = (
            end + round(15 * d / step),
            (d * v / step**2 + sign * v / (2 * step) for sign in (1, -1)),
        )
        transport = sparse.diags_array([upwind, -upwind - downwind, downwind], offsets=[-1, 0, 1], shape=(cells, cells))
        blocks[layer][layer] = sparse.kron(np.diag(1 / r), transport) + sparse.kron(
            bateman * r / r[:, None], sparse.eye_array(cells)
        )
        blocks[layer][layer - 1] = sparse.kron(np.diag(upwind / r), sparse.eye_array(cells, 1)) @ leaving
        leaving = sparse.kron(np.eye(3), sparse.eye_array(1, cells, k=end - 1))
    system = sparse.block_array(blocks, format="csc")
    start = np.r_[sparse.linalg.expm(bateman * x["T"]) @ inventory, np.zeros(system.shape[0] - 3)]
    path = integrate.solve_ivp(
        lambda _, y: system @ y, (x["T"], times[-1]), start, "BDF", times, jac=system, rtol=1e-6, atol=1e-12
    )
    expected = factor @ (leaving @ path.y[-leaving.shape[1] :]) * 0.73 / x["W"]
    # The grid's error is of the order (step / d) squared. The iodine has long passed.
    assert LEVEL_E["doses"]({name: [value] for name, value in x.items()}, times)[0] == pytest.approx(
        expected, rel=(step / 5) ** 2
    )
