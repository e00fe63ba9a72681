"""Inputs around a nominal value, and parameter tables."""

import numpy as np
import pytest

import sensa
from tests.helpers import record_of


def drawn(declared):
    return sensa.sample({"inputs": {"x": declared}}, 4096, method="given-data").arrays()["x"]


@pytest.mark.parametrize(
    ("stated", "own"),
    [
        ({"nominal": 0.1, "spread": "20%"}, {"dist": "uniform", "min": 0.08, "max": 0.12}),
        ({"Nominal": -5, "SPREAD": "± 10 %"}, {"dist": "uniform", "min": -5.5, "max": -4.5}),
        ({"nominal": 0, "spread": 0.3}, {"dist": "uniform", "min": -0.3, "max": 0.3}),
        ({"nominal": 0.9, "spread": "20%", "high": 1}, {"dist": "uniform", "min": 0.72, "max": 1}),
        ({"nominal": "1e-3", "factor": 10}, {"dist": "loguniform", "min": 1e-4, "max": 1e-2}),
        ({"dist": "uniform", "nominal": -4, "factor": 2}, {"dist": "uniform", "min": -8, "max": -2}),
        ({"dist": "triang", "nominal": 2, "spread": 1}, {"dist": "triangular", "min": 1, "mode": 2, "max": 3}),
        ({"dist": "integer", "nominal": 10, "spread": "25%"}, {"dist": "integer", "min": 8, "max": 12}),
        ({"nominal": -40, "cv": "10%", "max": 0}, {"dist": "normal", "mean": -40, "sd": 4, "max": 0}),
        ({"dist": "normal", "mean": 40, "cv": 0.1}, {"dist": "normal", "mean": 40, "sd": 4}),
        ({"nominal": 40, "std": 2}, {"dist": "normal", "mean": 40, "sd": 2}),
        ({"nominal": 3, "gsd": 2}, {"dist": "lognormal", "median": 3, "gsd": 2}),
        ({"nominal": 3, "min": 1, "max": 4}, {"dist": "uniform", "min": 1, "max": 4}),
    ],
)
def test_a_nominal_form_gives_the_design_of_its_own_parameters(stated, own):
    first, second = (sensa.sample({"inputs": {"x": declared}}, 4) for declared in (stated, own))
    assert first.manifest == second.manifest


@pytest.mark.parametrize("dist", ["normal", "lognormal", "uniform", "triangular", "gamma", "gumbel"])
def test_nominal_and_cv_are_the_mean_and_the_relative_sd(dist):
    x = drawn({"dist": dist, "nominal": 40, "cv": 0.2})
    error = 8 / np.sqrt(len(x))  # of a random sample's mean; that of its sd is no larger for these tails
    assert (x.mean(), x.std()) == pytest.approx((40, 8), abs=error)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("{nominal: 2}", "needs spread, cv or factor"),
        ("{spread: 20%}", "add nominal"),
        ("{nominal: 0, spread: 20%}", "give an absolute spread"),
        ("{nominal: 2, spread: 0%}", "use dist: constant"),
        ("{nominal: 2, spread: wide}", "spread: 'wide' is not a number"),
        ("{nominal: 2, spread: 1, cv: 0.1}", "only one of spread and cv"),
        ("{dist: normal, nominal: 2, spread: 20%}", "for normal give cv or sd"),
        ("{nominal: 2, cv: 10}", "write 10% or 1000%"),
        ("{nominal: 2, cv: 0.1, sd: 1}", "decide sd already"),
        ("{nominal: 2, factor: 0.5}", "factor must be above 1"),
        ("{nominal: -2, factor: 3}", "above 0"),
        ("{nominal: 5, min: 0, max: 1}", "lies outside min and max"),
    ],
)
def test_what_could_be_misunderstood_is_refused(folder, stated, expected):
    folder.write("sensa.yaml", f"inputs:\n  x: {stated}\n")
    message = folder.error("validate")
    assert "sensa.yaml:2: inputs.x" in message and expected in message


WRITTEN = {
    "width": {"dist": "uniform", "min": 2, "max": 3},
    "load": {"dist": "normal", "mean": 40, "sd": 4},
    "rate": {"dist": "loguniform", "min": 1e-4, "max": 1e-2},
    "NA": {"dist": "categorical", "values": ["clay", "sand"]},
}
TABLE = (
    "name,dist,nominal,spread,cv,factor,values,unit,source\n"
    "width,,2.5,20%,,,,m,drawing 7\nload,normal,40,,0.1\nrate,,1e-3,-,NA,10,,1/s\nNA,,,,,,clay;sand\n"
)
EUROPEAN = (
    "Bridge, as built\r\n\r\nNo.;Parameter;Distribution;Nominal value;Spread (%);CV;Factor;Values\r\n"
    "1;width;;2,5;20;;;\r\n2;load;Gaussian;40;;0,1;;\r\n;;;;;;;\r\n3;rate;;1,0E-03;;;10;\r\n4;NA;;;;;;clay|sand\r\n"
)


def assert_same_design(table):
    assert sensa.sample({"inputs": table}, 4).manifest == sensa.sample({"inputs": WRITTEN}, 4).manifest


@pytest.mark.parametrize("content", [TABLE.encode(), TABLE.replace(",", "\t").encode("utf-16"), EUROPEAN.encode()])
def test_a_table_gives_the_inputs_that_it_lists(folder, content):
    assert_same_design(folder.write("params.csv", content))


def test_the_columns_that_a_row_fills_imply_its_distribution(folder):
    rows = "name,PDF,Low,Most likely,High,Mean,Standard deviation\na,,1,2,4\nb,,,,,3,1\n#c,,0,,1\nd,Log-Uniform,1,,9\n"
    inputs = sensa.load_spec({"inputs": folder.write("p.csv", rows)}).inputs
    assert {name: d.dist for name, d in inputs.items()} == {"a": "triangular", "b": "normal", "d": "loguniform"}


def test_a_workbooks_percentage_is_relative(folder):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["name", "nominal", "spread", "cv", "factor", "values"])
    for row in (["width", 2.5, 0.2], ["load", 40, None, 0.1], ["rate", 1e-3, None, None, 10]):
        book.active.append(row)
    book.active.append(["NA", None, None, None, None, "clay, sand"])
    book.active["C2"].number_format = "0%"
    book.save("params.xlsx")
    assert_same_design("params.xlsx")


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("name,nominal,spread\na,1,5%\nb,x1,5%\n", "p.csv:3: b: nominal: 'x1' is not a number"),
        ("name,dist,mean,sd\na,normal,1,1\nb,normal,1,-1\n", "p.csv:3: b.sd: must be greater than 0"),
        ("name,min,max\na,0,1\na,0,2\n", "p.csv:3: 'a' is on line 2 already"),
        ("name,min,max\na,0,1\n,0,2\n", "p.csv:3: this row has no name"),
        ("name,nominal,cv,mx\na,1,0.5,2\n", "unknown column 'mx'"),
        ("name,nomnal,spread\na,1,2\n", "Did you mean 'nominal'"),
        ("name,dist,min,max\na,uniform,1,2\nb,normal,1,2\n", "p.csv:3: b.mean: is required"),
        ("name,nominal,sd\na,40,10%\n", "p.csv:2: sd is in the input's own units"),
        ("name,min,max\na,(3.5),9\n", "p.csv:2: brackets may mark (3.5) as negative"),
        ("name,values\na,2024-01-02 00:00:00\n", "p.csv:2: values is the date"),
        ("name,range\na,1-2\nb,0.1 - 0.5\n", "p.csv:2: a: needs a range"),
        ("name,min,max\na,0,1.5\nb,0,2\nTotal,0,3.5\n", "p.csv:4: this row sums up the others"),
        ("name,min,max,vary\na,0,1,yes\nb,0,1,no\n", "unknown column 'vary'"),
        ("name,type,min,max\na,float,0,1\nb,int,0,9\n", "unknown column 'type'"),
        ("what,min,max\na,0,1\n", "no column is headed `name`"),
    ],
)
def test_a_fault_in_a_table_is_placed_in_the_table(folder, table, expected):
    folder.write("study/p.csv", table)
    folder.write("study/sensa.yaml", "inputs: p.csv\n")
    assert expected in folder.error("validate", "study/sensa.yaml")


def test_a_screening_from_a_table_is_reduced_and_run_again(folder):
    folder.write("params.csv", "name,nominal,spread\na,2,50%\nb,3,50%\nc,4,1%\n")
    folder.write("case.ini", "a = 2\nb = 3\nc = 4\n")
    model = {
        "command": ["awk", "{s += $3} END {print s}", "case.ini"],
        "edit": {"case.ini": {name: f"{{{name}}}" for name in "abc"}},
        "outputs": ["y"],
    }
    folder.spec({"inputs": "params.csv", "method": {"name": "morris", "n": 4}, "model": model})
    folder.sensa("study")
    folder.sensa("reduce", "--keep", 2, "-o", "next/sensa.yaml")
    assert float(sensa.load_spec("next/sensa.yaml").inputs["c"].value) == 4
    found = folder.json("study", "next/sensa.yaml", "-n", 32)
    assert record_of(found, "ST", "b")["estimate"] == pytest.approx(9 / 13, abs=32**-0.5)


@pytest.mark.parametrize(("inputs", "expected"), [(6, "well with n: 64"), (201, "with the method morris")])
def test_validate_says_which_method_suits_the_runs(folder, inputs, expected):
    folder.write("p.csv", "name,min,max\n" + "".join(f"x{i},0,1\n" for i in range(inputs)))
    folder.spec({"inputs": "p.csv", "method": {"n": 2}})
    assert expected in " ".join(folder.sensa("validate").stdout.split())


def test_a_range_alone_is_uniform():
    assert (drawn({"min": 1, "High": 2, "unit": "m"}) == drawn({"dist": "uniform", "min": 1, "max": 2})).all()
    with pytest.raises(sensa.SensaError, match="needs a range"):
        drawn({"min": 1, "max": 2, "sd": 0.1})


def test_every_form_takes_a_role(folder):
    forms = {"a": {"min": 1, "max": 2}, "b": {"nominal": 3, "cv": 0.1}, "c": {"dist": "integer", "min": 3, "max": 6}}
    spec = sensa.load_spec({"inputs": {name: form | {"role": "Choice"} for name, form in forms.items()}})
    assert [declared.role for declared in spec.inputs.values()] == ["choice"] * 3
    folder.write("sensa.yaml", "inputs: params.csv\n")
    for first, second, roles in [("choice", "", ["choice", "uncertain"]), ("inflow", "loss", ["uncertain"] * 2)]:
        folder.write("params.csv", f"name,min,max,role\na,1,2,{first}\nb,1,2,{second}\n")
        assert [declared.role for declared in sensa.load_spec("sensa.yaml").inputs.values()] == roles
