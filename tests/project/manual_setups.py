"""What each page of the manual takes for granted that its reader has."""

import numpy as np
import pandas as pd
from SALib.sample import sobol

from tests.helpers import UNIT, unit_inputs

# For the sections of a spec that are shown without their inputs.
INPUTS = dict.fromkeys(("a", "b", "x1", "x2", "depth", "width", "load", "radius", "flow rate"), UNIT)
INPUTS |= dict.fromkeys(("f", "wet", "warming"), UNIT)
INPUTS["soil"] = {"dist": "categorical", "values": ["clay", "sand"]}


def a_study(folder):
    folder.script('awk "BEGIN {print 2 * $1 + $2}"', n=16)


def a_study_after_its_job_array(folder):
    a_study(folder)
    for shard in ("1/2", "2/2"):
        folder.sensa("run", "--shard", shard)


def a_model_with_two_weak_inputs(folder):
    model = {"command": "awk 'BEGIN {print 9 * {a} + 5 * {b} + ({c} + {d}) / 100}'", "outputs": ["y"]}
    folder.spec(unit_inputs("abcd"), model=model)


def input_files(folder):
    folder.write("circuit.tpl", "R1 in out {load}\n")
    folder.write("case.json", '{"layers": [{"name": "clay", "load": "40.0 kPa", "k": 0.25}]}')
    folder.write("weather.csv", "day,rain,temp\n1,0.5,12.0\n2,3.5,11.5\n")


def measurements(folder):
    folder.write("gauge.csv", "t,q\n1,0.2\n2,0.9\n5,0.4\n")


def tables(folder):
    rain, soil = np.random.default_rng(1).random((2, 24))
    runs = pd.DataFrame({"rain": rain, "soil": soil, "yield": 2 * rain + soil})
    runs.to_csv("runs.csv", index=False)
    runs.to_excel("runs.xlsx", index=False)
    steps = runs.reset_index(names="run").merge(pd.DataFrame({"[step]": [1, 2, 3]}), how="cross")
    steps.assign(**{"yield": steps["yield"] * steps["[step]"]}).to_csv("steps.csv", index=False)
    folder.write("params.txt", "rain 0 1\nsoil 0 1\n")
    x = sobol.sample({"num_vars": 2, "names": ["rain", "soil"], "bounds": [[0, 1]] * 2}, 16, seed=1)
    np.savetxt("X.txt", x)
    np.savetxt("Y.txt", x @ [2, 1])


def a_study_of_a_well(folder):
    inputs = {"pump": {"min": 1000, "max": 4000}, "sy": {"min": 0.06, "max": 0.25}, "depth": {"min": 10, "max": 30}}
    spec = {"inputs": inputs, "method": {"name": "surrogate", "n": 24}}
    folder.made_elsewhere(spec, lambda x: {"T": 60 + x["pump"] / 1000 - 10 * x["sy"] + x["depth"] / 30})
    folder.write("cases.csv", "pump,sy,depth\n1500,0.1,20\n")


SETUPS = {
    "what-if.md": a_study_of_a_well,
    "ci.md": a_study,
    "clusters.md": a_study_after_its_job_array,
    "coupling.md": input_files,
    "methods.md": a_model_with_two_weak_inputs,
    "outputs.md": measurements,
    "tables.md": tables,
}
