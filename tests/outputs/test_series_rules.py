"""What rules make of a series, and of outputs that have no value."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensa.data.results import find_series
from sensa.errors import SensaError
from tests.helpers import unit_inputs
from tests.outputs.reading import NAN, ROW, assert_values, read, reader_of, refusal

FLOW = "t,q\n0,0\n1,2\n3,6\n4,1\n"
EVENT = "t,q\n0,0\n1,0\n1,2\n2,2\n2,2\n"
DAYS = "t,q\n2020-02-28,1\n2020-03-01,5\n"


def of_series(keys=""):
    return f"{{column: q, along: t, {keys}}}"


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (FLOW, "at: [1, 2, 3.5]", {"y[1]": 2, "y[2]": 4, "y[3.5]": 3.5}),
        (FLOW, "at: 2", {"y": 4}),
        (FLOW, "at: [2, 5], default: -1", {"y[2]": 4, "y[5]": -1}),
        (FLOW, "at: [1, 2], reduce: mean", {"y": 3}),
        (FLOW, "crosses: 3", {"y": 1.5}),
        (FLOW, "crosses: 7, default: 99", {"y": 99}),
        ("t,q\n0,8\n2,0\n", "crosses: 2", {"y": 1.5}),
        ("t,q\n2,0\n0,8\n", "at: 1.5", {"y": 2}),
        ("t,q\n0,0\n9.9999999,4\n", "at: 10", {"y": 4}),
        (EVENT, "pick: first", {"y[0]": 0, "y[1]": 0, "y[2]": 2}),
        (EVENT, "pick: last", {"y[0]": 0, "y[1]": 2, "y[2]": 2}),
        (EVENT, "at: [0.5, 1], pick: last", {"y[0.5]": 0, "y[1]": 2}),
        (EVENT, "reduce: integral", {"y": 2}),
        (EVENT, "crosses: 1", {"y": 1}),
        (DAYS, "", {"y[2020-02-28]": 1, "y[2020-03-01]": 5}),
        (DAYS, "at: [2020-02-29]", {"y[2020-02-29]": 3}),
        (DAYS, "crosses: 4", {"y": 1.5}),
        ("t,q\n20200228,1\n20200301,5\n", "reduce: integral, dates: year-first", {"y": 6}),
        ("t,q\n01/02/2020,1\n02/02/2020,5\n", "dates: day-first", {"y[2020-02-01]": 1, "y[2020-02-02]": 5}),
        ("t,q\n 03/01  23:00:00,1\n 03/01  24:00:00,2\n", "", {"y[03-01T23:00:00]": 1, "y[03-02T00:00:00]": 2}),
        ("t hour q\n03/25/2020 06:00 1\n03/25/2020 18:00 2\n", "reduce: argmax", {"y": 0.5}),
        ("t,q\n0:00,1\n25:30,2\n", "reduce: argmax", {"y": 25.5}),
    ],
)
def test_a_series_gives(text, keys, expected):
    assert read(text, of_series(keys)) == pytest.approx(expected)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.floats(0.01, 10), st.floats(-100, 100)), min_size=2, max_size=12), st.floats(0, 1))
def test_summaries_agree_with_numpy(points, share):
    steps, q = np.transpose(points)
    t = np.cumsum(steps)
    where = t[0] + share * (t[-1] - t[0])
    expected = {"max": q.max(), "min": q.min(), "mean": q.mean(), "sum": q.sum(), "first": q[0], "last": q[-1]}
    expected |= {"argmax": t[q.argmax()], "argmin": t[q.argmin()], "integral": np.diff(t) @ (q[1:] + q[:-1]) / 2}
    rules = [f"{name}: {of_series(f'reduce: {name}')}" for name in expected] + [f"at: {of_series(f'at: {where}')}"]
    text = "t,q\n" + "".join(f"{x},{y}\n" for x, y in zip(t, q, strict=True))
    assert read(text, "\n".join(rules)) == pytest.approx(expected | {"at": np.interp(where, t, q)}, abs=1e-9)


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (FLOW, "at: [5]", "not extrapolated to 5"),
        (EVENT, "", "at position 1; choose with pick"),
        (EVENT, "at: 1", "at position 1; choose with pick"),
        ("t,q\n0,1\n1,2\n0,3\n1,4\n", "reduce: max", "different values"),
        ("t,q\n0,0\n2,2\n1.5,3\n3,5\n", "at: 2.5", "turn from 2 to 1.5"),
        ("t,q\n01/02/2020,1\n02/02/2020,5\n", "", "dates: day-first"),
        ("t,q\n20200228,1\n20200301,5\n", "reduce: integral", "dates: year-first"),
        (FLOW, "dates: day-first", "is not a date"),
    ],
)
def test_a_doubtful_series_fails(text, keys, words):
    assert words in refusal(text, of_series(keys))


def test_pick_chooses_an_object_and_never_passes_for_an_end_of_a_list():
    assert_values(read('{"q": [1, 2]}\n{"q": [3, 4]}', "{json: q, pick: first}"), [1, 2])
    assert "reduce: first" in refusal('{"q": [1, 2]}', "{json: q, pick: first}")


def test_dated_points_form_a_series_and_age_bands_do_not():
    names = ["y[2020-02-28]", "y[2020-03-01T12:00:00]", "age[05-09]", "age[10-14]"]
    assert find_series(names) == {"y": {"y[2020-02-28]": 0, "y[2020-03-01T12:00:00]": 2.5}}


SIMULATED, MEASURED = np.array([1, 4, 3.5]), np.array([2, 3, 7])  # FLOW at 0.5, 2 and 3.5
_KGE_PARTS = [np.corrcoef(SIMULATED, MEASURED)[0, 1], SIMULATED.std() / MEASURED.std(), SIMULATED.mean() / 4]
METRICS = {
    "rmse": np.sqrt(14.25 / 3),
    "mae": 5.5 / 3,
    "bias": -3.5 / 3,
    "nse": 1 - 14.25 / 14,
    "kge": 1 - np.linalg.norm(np.subtract(_KGE_PARTS, 1)),
}


@pytest.mark.parametrize(
    "table",
    [
        "t,q\n0.5,2\n2,3\n3.5,7\n",
        "0.5 2\n2 3\n3.5 7\n",
        "\ufeffGauge 4\r\n\r\nQ (L/s);station;T (h)\r\n7;A;3,5\r\n;A;1\r\n3;A;2\r\n-9999;A;3\r\n2;A;0,5\r\n",
        "hour,gauge,remark\n0.5,2,\n2,3,checked\n3.5,7,\n",
    ],
)
def test_metrics_against_a_table_of_measurements(folder, table):
    folder.write("gauge.csv", table)
    rules = "\n".join(f"{name}: {of_series(f'observed: gauge.csv, metric: {name}')}" for name in METRICS)
    assert read(FLOW, rules, missing=[-9999]) == pytest.approx(METRICS)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("t,q\n1,2\n2,high\n", "gauge.csv:3"),
        ("t,q\n1,2\n,3\n", "gauge.csv:3"),
        ("t,q\n", "no measurements"),
        ("x,y,z\n1,2,3\n", "head them 't' and 'q'"),
        ("gauge,hour\n5,1\n2,2\n7,3\n", "put the positions first"),
        ("t,q\n1,2\n2,2\n", "measurements that vary"),
    ],
)
def test_a_faulty_table_of_measurements(folder, table, words):
    folder.write("gauge.csv", table)
    with pytest.raises(SensaError, match=words):
        read(FLOW, of_series("observed: gauge.csv, metric: nse"))


def test_expressions_use_outputs_inputs_and_points():
    rules = "over: {expr: peak > 2}\npeak: {expr: q * b, reduce: max}\nrise: {expr: 'q[3] - q[1]'}\nq: " + of_series()
    assert_values(read(FLOW, rules), [1, 3, 4, 0, 2, 6, 1])


@pytest.mark.parametrize("word", ["NaN", "-nan(ind)", "Infinity", "NA", "None", "-9999", "-9.999E+03"])
def test_an_undefined_output_spoils_only_what_is_made_from_it(word):
    rules = "{y: {}, z: {}, over: {expr: y > 2}, twice: {expr: 2 * z}}"
    readings = read(f"y = {word}\nz = 1\n", rules, missing=[-9999])
    assert_values(readings, [NAN, 1, NAN, 2])
    assert set(readings.undefined) == {"y", "over"}


def test_a_mark_in_a_series_is_never_summarised():
    rules = f"{{low: {of_series('reduce: min')}, near: {of_series('at: [0.5, 2]')}, half: {of_series('crosses: 2')}}}"
    assert_values(read("t,q\n0,1\n1,-9999\n2,3\n", rules, missing=[-9999]), [NAN, NAN, 3, NAN])


def test_an_output_that_is_left_out_needs_a_default():
    assert "default: missing" in refusal("y = 1\n", "[y, t50]")
    assert_values(read("y = 1\n", "{y: {}, t50: {default: missing}}"), [1, NAN])
    assert "not a finite number" in refusal("y = NaN\n", "{y: {}, t50: {default: missing}}")


@pytest.mark.parametrize(
    ("returned", "rules", "expected", "by_position"),
    [
        (2.5, "[y]", 2.5, True),
        ([1, 2], "[y, z]", [1, 2], True),
        ([1, 5, 2], "{reduce: max}", 5, True),
        ({"z": None, "y": 1}, "[y, z]", [1, NAN], False),
        ({"t": [0, 2], "q": [1, 5]}, "{json: q, along: t, at: 1}", 3, False),
    ],
)
def test_a_functions_result(returned, rules, expected, by_position):
    readings = reader_of(rules, function="model.py:run").read_returned(ROW, returned, {}, None)
    assert_values(readings, expected)
    assert readings.by_position == by_position


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"regex": "(.)", "along": "t"}, "along makes a series"),
        ({"regex": "(.)", "reduce": "max", "pick": "first"}, "pick has none to choose"),
        ({"column": "q", "at": [1]}, "at needs a series with positions"),
        ({"column": "q", "reduce": "argmax"}, "needs a series with positions"),
        ({"column": "q", "reduce": "median"}, "reduce"),
        ({"column": "q", "reduce": "max", "default": 0}, "default stands in"),
        ({"column": "q", "along": "t", "reduce": "max", "crosses": 1}, "only one of"),
        ({"column": "q", "along": "t", "metric": "rmse"}, "go together"),
        ({"column": "q", "along": "t", "observed": "absent.csv", "metric": "rmse"}, "absent.csv"),
        ({"column": ""}, "is empty"),
        ({"min": 2, "max": 1}, "must be below max"),
        ({"variable": "h"}, "from: out.nc"),
        ({"expr": "z", "from": "out.txt"}, "reads no file"),
        ({"expr": "2 * zz"}, "did you mean 'z'"),
        ({"expr": "y + 1"}, "depends on itself"),
        ({"expr": "__import__('os')"}, "unknown function"),
    ],
)
def test_a_bad_rule_is_an_error_before_any_run(folder, rule, words):
    folder.spec(unit_inputs("ab", n=2), model={"command": "touch calls {a} {b}", "outputs": {"y": rule, "z": {}}})
    message = " ".join(folder.error("validate", "--try").split())
    assert "sensa.yaml:" in message and "model.outputs.y" in message and words in message
    assert not (folder.path / "calls").exists()


GAUGED = "t (h),q (m3/s)\n0,2\n1,2\n2,2\n"


@pytest.mark.parametrize("mark", ["-9999", "-99.9", "1e30"])
def test_a_number_that_marks_a_gap_in_the_measurements_must_be_declared(folder, mark):
    folder.write("gauge.csv", f"t,q\n0,1\n1,{mark}\n2,1\n")
    rule = of_series("observed: gauge.csv, metric: rmse")
    with pytest.raises(SensaError, match=r"gauge.csv:3: .* add `missing"):
        read(GAUGED, rule)
    assert_values(read(GAUGED, rule, missing=[float(mark)]), 1)


@pytest.mark.parametrize(
    ("header", "differs"),
    [
        ("t (h),q (L/s)", True),
        ("t [min],q", True),
        ("t,q (m3/h)", True),
        ("t (hours),q [m³/s]", False),
        ("t,q (cms)", False),
        ("t,q (L/ms)", False),
    ],
)
def test_measurements_in_other_units_are_refused(folder, header, differs):
    folder.write("gauge.csv", f"{header}\n0,1\n2,1\n")
    rule = of_series("observed: gauge.csv, metric: rmse")
    if differs:
        assert "convert the measurements" in refusal(GAUGED, rule)
    else:
        assert_values(read(GAUGED, rule), 1)
