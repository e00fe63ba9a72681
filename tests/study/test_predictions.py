"""The fitted surrogate: predictions, its file, and the reuse of fits."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import sensa
from sensa.methods.surrogate import emulator
from tests.helpers import NORMAL, ROOT, UNIT, codes_in

SOILS = {"clay": 1.0, "sand": 3.0}
SPEC = {
    "inputs": {
        "a": UNIT | {"nominal": 0.25},
        "b": UNIT,
        "depth": {"dist": "constant", "value": 3},
        "soil": {"dist": "categorical", "values": list(SOILS), "weights": [1, 2]},
    },
    "method": {"name": "surrogate", "n": 40},
}


def model(x):
    scale = np.vectorize(SOILS.get)(x["soil"])
    return {"y": scale * x["a"] + x["b"], "level[1]": x["a"] + 5, "level[2]": 2 * x["b"], "flat": 0 * x["a"] + 7}


@pytest.fixture
def fits_made(monkeypatch):
    calls, fit_stack = [], emulator.fit_stack

    def counting(*arguments):
        calls.append(arguments)
        return fit_stack(*arguments)

    monkeypatch.setattr(emulator, "fit_stack", counting)
    return calls


def test_predictions_for_categories_series_and_constants(folder):
    folder.made_elsewhere(SPEC, model)
    folder.write("points.csv", "soil;A;b\nclay;0,5;0,25\nsand;0,75;0,5\nsand;1,5;0,5\n")
    result = folder.sensa("predict", "--points", "points.csv")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert table.outside.tolist() == [False, False, True] and codes_in(result.stderr) == {"extrapolation"}
    for name, exact in model(table).items():
        assert table[name][:2].tolist() == pytest.approx(list(exact[:2]), abs=0.01)
        assert (table[f"{name}_low"] <= exact + 1e-9).all() and (exact <= table[f"{name}_high"] + 1e-9).all()
    one = pd.read_csv(io.StringIO(folder.sensa("predict", "--set", "b=0.1").stdout))
    assert one[["a", "b", "soil"]].values.tolist() == [[0.25, 0.1, "sand"]]
    folder.write("points.csv", "a,soil\n0.5,clay\n0.5,cley\n")
    assert "points.csv:3: soil has no category" in folder.error("predict", "--points", "points.csv")
    folder.write("points.csv", "a,depth\n0.5,3.0\n0.5,4\n")
    assert "points.csv:3: depth is 3 in every run" in folder.error("predict", "--points", "points.csv")
    folder.write("points.csv", "a,bb\n0.5,0.5\n")
    assert folder.codes("predict", "--points", "points.csv") == {"unused-columns"}


def test_intervals_cover_new_points_of_a_rough_model():
    def rough(x):
        return np.abs(x["a"] - x["b"]) + (x["c"] > 0.7) * x["a"]

    spec = {"inputs": dict.fromkeys("abc", UNIT), "method": {"name": "surrogate", "n": 60}}
    design = sensa.sample(spec)
    surrogate = sensa.fit(spec, design, sensa.run(spec, design, rough, vectorized=True))
    table = surrogate.predict(np.random.default_rng(0).random((2000, 3)))
    # With 60 calibration runs, conformal coverage has a standard deviation of about 3%.
    assert ((table.y_low <= rough(table)) & (rough(table) <= table.y_high)).mean() > 0.95 - 2 * 0.03
    assert (table.y_high - table.y_low).median() < 2 * rough(table).std() and table.outside.mean() < 0.01


def test_a_point_off_the_correlation_is_outside():
    spec = {
        "inputs": dict.fromkeys("ab", NORMAL),
        "correlations": {"kind": "pearson", "pairs": [["a", "b", 0.95]]},
        "method": {"name": "surrogate", "n": 30},
    }
    design = sensa.sample(spec)
    surrogate = sensa.fit(spec, design, sensa.run(spec, design, lambda x: x["a"] + x["b"]))
    assert surrogate.predict({"a": [1, 1], "b": [1, -1]}).outside.tolist() == [False, True]
    with pytest.raises(sensa.SensaError, match="two columns 'a'"):
        surrogate.predict(pd.DataFrame([[1, 2]], columns=["a", "a"]))


def test_a_point_far_between_a_tables_levels_is_outside(folder):
    rows = [f"{a / 20},{c},{a / 20 + c**2}" for a, c in zip(range(20), [0.5, 4.5] * 10, strict=True)]
    folder.write("runs.csv", "\n".join(["a,c,y", *rows]))
    folder.write("points.csv", "c\n0.6\n2\n")
    printed = folder.sensa("predict", "--data", "runs.csv", "--select", "y", "--points", "points.csv").stdout
    assert pd.read_csv(io.StringIO(printed)).outside.tolist() == [False, True]


def test_commands_share_a_fit_until_the_runs_change(folder, fits_made):
    frame = folder.made_elsewhere(SPEC | {"checks": [{"max_width": 0.9}]}, lambda x: model(x)["y"])
    first = folder.json("analyze")
    assert folder.json("analyze") == first
    for command in (["check"], ["predict"], ["analyze", "--set", "a=0.5", "--threshold", "y > 1"]):
        folder.sensa(*command)
    assert sensa.load_surrogate("sensa.out").predict({"a": 1, "b": 1, "soil": "clay"}).y[0] == pytest.approx(
        2, abs=0.02
    )
    assert len(fits_made) == 1
    (frame**2).to_csv(folder.results)
    assert folder.json("analyze")["outputs"][0]["mean"] > 1.5 * first["outputs"][0]["mean"] and len(fits_made) == 2


def test_a_damaged_or_unwritable_cache_costs_only_time(folder):
    folder.made_elsewhere(SPEC, lambda x: x["a"] + x["b"])
    first, cache = folder.json("analyze"), folder.path / "sensa.out/fits/surrogate.npz"
    whole = cache.read_bytes()
    middle = len(whole) // 2
    for damaged in (b"", whole[:middle], whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]):
        cache.write_bytes(damaged)
        with pytest.raises(sensa.SensaError, match="damaged"):
            sensa.load_surrogate(cache)
        assert folder.json("analyze") == first
    cache.unlink()
    cache.mkdir()
    assert folder.json("analyze") == first


def test_a_file_can_name_only_fitted_models(folder):
    folder.made_elsewhere(SPEC, lambda x: x["a"] + x["b"])
    sensa.fit("sensa.yaml").save("fit.npz")
    assert not any(b"pickle" in zipfile.ZipFile("fit.npz").read(name) for name in zipfile.ZipFile("fit.npz").namelist())
    parts = dict(np.load("fit.npz"))
    models = json.loads(parts["models"].tobytes())
    models["instances"][0] |= {"module": "pathlib", "class": "PosixPath"}
    np.savez("fit.npz", **parts | {"models": np.frombuffer(json.dumps(models).encode(), dtype=np.uint8)})
    with pytest.raises(sensa.SensaError, match="damaged"):
        sensa.load_surrogate("fit.npz")


def test_a_stored_surrogate_of_format_1_opens():
    surrogate = sensa.load_surrogate(ROOT / "tests/fixtures/surrogate-1/surrogate.npz")
    table = surrogate.predict({"b": [0.5, 0.25], "soil": ["clay", "sand"]})
    assert table.y.tolist() == pytest.approx([0.75, 1.0], abs=0.02)
