"""The number that reaches the model is the design's, or the user is told."""

import pytest

from tests.helpers import UNIT, unit_inputs

SIGNED = {"dist": "uniform", "min": -1, "max": 1}
DECADES = {"dist": "loguniform", "min": 1e-9, "max": 1e-2}
DENSITY = {"dist": "normal", "mean": 7.8e-9, "sd": 1.5e-10}


def study(folder, inputs, command, sections=None, **model):
    model = {"command": command, "outputs": ["y"]} | model
    folder.spec({"inputs": inputs, "method": {"n": 32}, "model": model} | (sections or {}))


@pytest.mark.parametrize(
    ("declared", "word", "keys", "expected"),
    [
        (DECADES, "{x:10.4f}", {}, "becomes 0."),
        (DECADES | {"min": 1e-5}, "{x:.4f}", {}, "by more than a tenth"),
        ({"nominal": 1e6, "spread": 1}, "{x}", {"digits": 6}, "Raise model.digits"),
        ({"dist": "normal", "mean": 0, "sd": 6}, "{x:6.3f}", {}, "outgrows the 6 characters"),
        (SIGNED, "1+{x}^2", {}, "({x})^"),
        (SIGNED, "'{x:.6f} ** 2'", {}, "({x})**"),
        (SIGNED, "", {"stdin": "y = {x}.^2"}, "({x}).^"),
        (SIGNED, "{x} ^ {x}", {}, "({x})^"),
        (SIGNED, "", {"stdin": "{x} *** a remark\n{x}\n** another"}, None),
        (DECADES, "{x}d0", {}, "can have an exponent of its own"),
        (SIGNED, "{x:.5f}e-3", {}, None),
        (SIGNED, "({x})^2 2^{x}", {}, None),
        (UNIT, "{x}^2 {x:.3f}", {}, None),
        (SIGNED, "{x:.3f}", {}, None),
        (DECADES, "{x:.2e} {x}", {"digits": 4}, None),
    ],
)
def test_what_would_write_another_number_is_warned_of_and_nothing_else(folder, declared, word, keys, expected):
    study(folder, {"x": declared}, f"echo {word}", **keys)
    folder.sensa("sample")
    for command in (["validate"], ["run", "--dry-run"]):
        warned = folder.sensa(*command).stderr
        assert expected in warned if expected else not warned


def test_an_input_is_heard_only_through_the_derived_inputs_that_use_it(folder):
    derived = {"twice": "2 * b", "more": "twice + 1", "unused": "a + c"}
    study(folder, dict.fromkeys("abc", UNIT), "echo {more} {c}", {"derived": derived, "method": {"n": 2}})
    folder.sensa("sample")
    for command in (["validate"], ["run", "--dry-run"]):
        assert "No placeholder passes a to the model" in folder.sensa(*command).stderr


def test_an_input_that_only_an_output_formula_uses_is_heard(folder):
    study(folder, dict.fromkeys("ab", UNIT), "echo {a}", outputs={"y": {}, "margin": {"expr": "b - y"}})
    assert not folder.sensa("validate").stderr


def test_digits_shorten_real_numbers_wherever_no_format_does(folder):
    inputs = {
        "x": {"dist": "uniform", "min": 0.12341, "max": 0.12344},
        "count": {"dist": "integer", "min": 123456, "max": 123457},
        "label": {"dist": "constant", "value": "1.23450"},
    }
    folder.write("deck.tpl", "template {x}\n")
    folder.write("case.ini", "edited = 1\n")
    files = {"templates": {"deck": "deck.tpl"}, "edit": {"case.ini": {"edited": "{x}"}}}
    study(folder, inputs, "true {x} {x:.4f} {label} {count}", digits=3, env={"X": "{x}"}, stdin="in {x}", **files)
    folder.sensa("sample")
    shown = folder.sensa("run", "--dry-run").stdout
    assert "true 0.123 0.1234 1.23450 12345" in shown
    assert all(f"{place}0.123\n" in shown for place in ("template ", "edited = ", "X=", "in "))


def test_changing_digits_makes_runs_stale(folder):
    folder.script("echo $1")
    folder.sensa("run")
    folder.script("echo $1", digits=4)
    folder.sensa("run")
    assert folder.column("y").tolist() == [float(f"{a:.4g}") for a in folder.column("a", folder.design)]


def test_trials_meet_the_longest_lowest_and_highest_values_of_the_design(folder):
    folder.script("echo $1", n=64)
    assert not folder.sensa("validate", "--try").stderr
    for position, name in enumerate("ab"):
        cells = [row[name] for row in folder.rows(folder.design)]
        met = [call.split()[position] for call in folder.calls]
        assert {min(cells, key=float), max(cells, key=float)} <= set(met)
        assert max(map(len, met)) == max(map(len, cells))
    made = len(folder.calls)
    assert made <= 4 and not folder.journal.exists()
    folder.sensa("validate", "--once")
    assert len(folder.calls) == made + 1


def test_trials_keep_constraints_and_derived_inputs_true(folder):
    folder.write("model.sh", '#!/bin/sh\necho "$@" >> calls; echo $1')
    sections = {"constraints": ["a + b <= 1"], "derived": {"d": "c - a"}, "method": {"n": 8}}
    study(folder, dict.fromkeys("abc", UNIT), "./model.sh {a} {b} {c} {d}", sections)
    folder.sensa("validate", "--try")
    rows = [list(map(float, call.split())) for call in folder.calls[:3]]
    assert len(rows) == 3 and all(a + b <= 1 and d == c - a for a, b, c, d in rows)


def test_a_model_that_fails_at_one_end_fails_its_trial(folder):
    folder.script('awk "BEGIN {exit $1 > 0.99}" && echo $1', n=128)
    assert "run that has the highest value of a" in folder.error("validate", "--try", code=3)


def test_a_failure_in_a_corner_that_the_design_never_reaches_is_no_fault(folder):
    folder.script('awk "BEGIN {exit $1 + $2 > 1.99}" && echo $1', n=128)
    assert (folder.column("a", folder.design) + folder.column("b", folder.design)).max() <= 1.99
    tried = folder.sensa("validate", "--try")
    assert "No run of the design has all these values" in tried.stdout and not tried.stderr


def test_a_trial_says_why_an_output_is_undefined(folder):
    folder.script("echo y = $1; echo z = -9999", outputs=["y", "z"], missing=[-9999])
    assert "z is undefined: " in folder.sensa("validate", "--once").stdout


def test_a_model_that_ignores_its_values_is_noticed(folder):
    folder.script("echo 1", n=16)
    assert "the same outputs" in folder.sensa("validate", "--try").stderr


@pytest.mark.parametrize(
    ("body", "code"), [("echo $1 | cut -c1-20 | sed 's/e-*0*$//'", 0), ("[ ${#1} -le 20 ] && echo $1", 3)]
)
def test_a_reader_of_twenty_characters_is_found_out_and_digits_mend_it(folder, body, code):
    folder.write("model.sh", f"#!/bin/sh\n{body}")
    study(folder, {"rho": DENSITY}, "./model.sh {rho}")
    assert "digits: 12" in folder.error("validate", "--try", code=code)
    study(folder, {"rho": DENSITY}, "./model.sh {rho}", digits=12)
    assert not folder.sensa("validate", "--try").stderr


def test_the_analysis_of_numbers_that_were_cut_short_fixes_no_input_that_acts(folder):
    folder.write(
        "model.sh", """#!/bin/sh\nawk "BEGIN {print sqrt($1 / $(echo $2 | cut -c1-20 | sed 's/e-*0*$//'))}\""""
    )
    study(folder, {"E": {"nominal": 2e5, "cv": 0.05}, "rho": DENSITY}, "./model.sh {E} {rho}")
    done = folder.sensa("study")
    assert "two groups" in done.stderr and "can be fixed" not in done.stdout


def test_a_dakota_driver_finds_programs_in_its_own_folder_and_the_studys(folder):
    folder.write(
        "study/driver", '#!/bin/sh\nprintf "#!/bin/sh\\necho 2" > made; chmod +x made; echo $(helper) $(made) > $2'
    )
    folder.write("study/helper", "#!/bin/sh\necho 1")
    model = {"command": "driver", "protocol": "dakota", "outputs": ["p", "q"]}
    folder.spec(unit_inputs("a"), "study/s.yaml", model=model)
    shown = folder.sensa("validate", "study/s.yaml", "--once").stdout
    assert "p = 1.0" in shown and "q = 2.0" in shown
