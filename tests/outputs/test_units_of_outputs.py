"""Numbers that the model writes with a unit, which may change from run to run."""

import pytest

import sensa
from tests.outputs.reading import assert_values, read, refusal

# Seconds, written as milliseconds where they are few.
TIMER = """awk "BEGIN { if ($1 < 0.5) printf \\"y = %.6f ms\\", 1000 * $1; else printf \\"y = %.9f s\\", $1 }" """
NUMBER = r"y = ([\d.]+)"


@pytest.mark.parametrize("rule", [{}, {"regex": NUMBER}, {"regex": NUMBER + " m?s"}])
def test_a_unit_that_changes_scale_stops_the_study(folder, rule):
    folder.script(TIMER, outputs={"y": rule})
    assert "y is written in s, but in ms by earlier runs" in folder.error("run", "-j", 1, code=3)
    assert len(folder.calls) == 2


def test_no_later_command_lets_such_runs_count(folder):
    folder.script(TIMER)
    folder.sensa("run", "--allow-failures", "--shard", "1/2")
    folder.sensa("run", "--allow-failures", "--retry-failed")
    folder.script(TIMER, outputs={"y": {}, "twice": {"expr": "2 * y"}})
    folder.sensa("collect", code=3)
    is_ok = [row["status"] == "ok" for row in folder.rows()]
    assert len(set((folder.column("y") / folder.column("a", folder.design))[is_ok].round(3))) == 1


def test_the_remedy_gives_the_right_values(folder):
    parts = {unit: {"regex": rf"y = (\S+) {unit}", "default": 0} for unit in ("ms", "s")}
    folder.script(TIMER, outputs=parts | {"y": {"expr": "s + ms / 1000"}})
    assert "warning" not in folder.error("run", code=0)
    assert folder.column("y") == pytest.approx(folder.column("a", folder.design))


@pytest.mark.parametrize(("low", "high"), [("second", "seconds"), ("A", "B"), ("ok", "high"), ("m = 1", "km = 1")])
def test_other_words_behind_a_number_may_change(folder, low, high):
    folder.script(f'case $1 in 0.[0-4]*) echo "y = $1 {low}";; *) echo "y = $1 {high}";; esac')
    # None is a change of unit. A status word that changes is named as another ending, as "diverged" must be.
    assert folder.codes("run") == ({"odd-ending"} if high == "high" else set())


@pytest.mark.parametrize("units", ["KiB MiB", "kPa bar", "K °C", "L/s m3/s", "ft m"])
@pytest.mark.parametrize("rule", ["{reduce: max}", r"{regex: 'y = ([\d.]+)', reduce: max}"])
def test_values_in_different_units_are_not_reduced(rule, units):
    first, second = units.split()
    assert f"both in {first} and in {second}" in refusal(f"y = 900 {first}\ny = 1.2 {second}\n", rule)


@pytest.mark.parametrize(
    ("text", "rule", "value", "warns"),
    [
        ("y = 4.7m", r"{regex: 'y = ([\d.]+)'}", 4.7, True),
        ("y = 4.7m", r"{regex: 'y = ([\d.]+)m'}", 4.7, False),
        ("y = 4.7m", r"{regex: 'y = ([\d.]+)', numbers: spice}", 0.0047, False),
        ("y = 4.7 m", r"{regex: 'y = ([\d.]+)'}", 4.7, False),
        ("y = 4.7m/s", r"{regex: 'y = ([\d.]+)'}", 4.7, False),
    ],
)
def test_an_m_that_may_be_milli(text, rule, value, warns):
    readings = read(text, rule)
    assert_values(readings, value)
    assert bool(readings.warnings) == warns


@pytest.mark.parametrize("command", [["run"], ["validate", "--try"]])
def test_its_warning_is_given_once(folder, command):
    folder.script('echo "y = $1m"', outputs={"y": {"regex": NUMBER}})
    assert folder.error(*command, code=0).count("numbers: spice") == 1


def test_python_callers_get_the_warning_too(folder):
    folder.script('echo "y = $1m"', outputs={"y": {"regex": NUMBER}})
    (warning,) = sensa.run("sensa.yaml").warnings
    assert "numbers: spice" in warning


def test_one_number_in_some_runs_and_a_series_in_others(folder):
    folder.script('case $1 in 0.[0-4]*) echo "y = $1";; *) echo "y = $1 0.5 7";; esac')
    assert "name one number with a regex" in folder.error("run", "-j", 1, code=3)
