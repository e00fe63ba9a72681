import pytest

import sensa
from tests.helpers import ISHIGAMI, ishigami, unit_inputs


def test_every_form_of_results_gives_the_same_analysis():
    design = sensa.sample(ISHIGAMI, 8)
    results = sensa.run(ISHIGAMI, design, ishigami)
    frame = results.to_frame()
    forms = [
        results,
        frame.sample(frac=1, random_state=0),
        frame.reset_index(),
        frame.y,
        frame.y.tolist(),
        {"y": frame.y.to_numpy()},
    ]
    analyses = [sensa.analyze(ISHIGAMI, design, form).to_frame() for form in forms]
    assert all(analysis.equals(analyses[0]) for analysis in analyses) and len(analyses[0]) == 6


def test_a_callable_gets_typed_values_once_for_each_distinct_row():
    spec, seen = (
        {"inputs": {"n": {"dist": "integer", "min": 1, "max": 2}, "s": {"dist": "categorical", "values": ["p", "q"]}}},
        [],
    )
    results = sensa.run(spec, sensa.sample(spec, 16), lambda row: seen.append(row) or (row["n"], 1 / (row["n"] - 1)))
    assert len(seen) == 4 and {type(row["n"]) for row in seen} == {int} and results.outputs == ["y1", "y2"]
    assert set(results.status) == {"ok", "failed"} and "ZeroDivisionError" in results.warnings[0]


def test_a_callable_that_never_works_stops_early():
    with pytest.raises(sensa.RunsError, match="KeyError"):
        sensa.run(ISHIGAMI, sensa.sample(ISHIGAMI), lambda row: row["typo"])


def test_the_specs_command_shares_its_journal_with_the_command_line(folder):
    folder.script("echo $1")
    results = sensa.run("sensa.yaml", sensa.sample("sensa.yaml"), jobs=1)
    folder.sensa("run")
    assert len(folder.calls) == 8 and (results.values[:, 0] == folder.column("a", folder.design)).all()
    assert sensa.analyze("sensa.yaml").get("ST", "b").estimate == 0


def test_a_dict_spec_leaves_no_files(folder):
    spec = unit_inputs("a", n=2) | {"model": {"command": "echo {a}", "outputs": ["y"]}}
    assert sensa.run(spec, sensa.sample(spec)).status == ["ok"] * 4 and not list(folder.path.iterdir())


def test_the_exported_names_exist():
    assert all(getattr(sensa, name) for name in sensa.__all__) and not hasattr(sensa, "nothing")
