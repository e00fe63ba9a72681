"""`model.edit` and `init --from-deck`. What sensa writes is read back by each format's own parser."""

import configparser
import json
import shutil
import subprocess
import tomllib
from xml.etree import ElementTree

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import sensa
from sensa.runner.prepare.edits import edited_files
from sensa.text.decks import read_deck
from sensa.text.decks.paths import leaves
from tests.helpers import UNIT, assert_near, record_of

f90nml = pytest.importorskip("f90nml")

DECKS = {
    "case.json": """{ // as built
  "title": "é: 2.5, {x}", "solver": {"width": 2.50, "steps": 100, "fast": true,},
  "layers": [{"name": "clay", "load": 4e1}, {"name": "sand", "load": 7.0}], "a.b": {"c": null}
}""",
    "case.yaml": """# é: 2.5
base: &base {width: &w !!float 2.50, fast: yes}  # m
other: {<<: *base, steps: 100}
copy: *w
layers:
- name: clay
  load: 4.0e+1 kPa
  note: |
    two
    lines
  empty:
""",
    "case.toml": """title = '''é
width = 2.5''' # width = 2.5
when = 1979-05-27 07:32:00
[[layers]]
name = "clay"
load = 4e1
[solver]
width   = 2.50  # m
mesh.sizes = [[1.0, 2.0], # coarse
   [3.0, {a = 4.0}]]
[[layers]]
load = 7.0
""",
    "case.ini": """top: 1.5
; é width = 2.5
[Solver]
  Width = 2.50  ; m
  steps=100
  label = "a # b"
  sizes = 1.0, 2.0,
      3.0
[layer.1]
load = 4e1 kPa
""",
    "case.nml": """é free text, width = 2.5
&SOLVER WIDTH = 2.50d0, steps=100 ! width = 2.5 /
  title = 'it''s a/b', fast = T, k = 5*1.5, 9.0
  m(0:1,2) = 1.0 2.0  soil(2)%load = 4e1  r = 1.0 2.0 3.0  r(2) = 5.0, 6.0 /
&layer load=1.0 / &layer load=7.0 /
""",
    "case.xml": """<?xml version="1.0"?>
<!-- é <width>2.5</width> -->
<model xmlns:s="urn:s"><solver steps='100' note="a > b"><width unit="m"> 2.50 </width></solver>
  <layer name="clay"><load>4e1</load></layer><layer name="sand"><load><![CDATA[7.0]]></load></layer>
  <s:wind>1.0 0.5 0</s:wind>
</model>
""",
}


def edited(folder, name, content, settings, value="0.125"):
    folder.write(name, content)
    spec = sensa.load_spec({"inputs": {"x": UNIT}, "model": {"command": "x", "edit": {name: settings}, "outputs": "y"}})
    file = edited_files(spec, {}, {})[name]
    return file.filled(lambda _: value).encode(file.encoding)


@pytest.mark.parametrize(
    ("name", "path", "old", "new"),
    [
        ("case.json", "solver.width", "2.50", "0.125"),
        ("case.json", "layers[0].load", "4e1", "0.125"),
        ("case.json", "layers[-1].load", "7.0", "0.125"),
        ("case.json", "/layers/1/load", "7.0", "0.125"),
        ("case.json", "layers[name=sand].load", "7.0", "0.125"),
        ("case.json", "a.b.c", "null", "0.125"),
        ("case.json", "layers[0].name", '"clay"', '"0.125"'),
        ("case.yaml", "base.width", "2.50", "0.125"),
        ("case.yaml", "copy", "*w", "0.125"),
        ("case.yaml", "layers[0].load[0]", "4.0e+1", "0.125"),
        ("case.yaml", "layers[0].note", "|\n    two\n    lines", '"0.125"'),
        ("case.yaml", "layers[0].empty", "empty:", "empty: 0.125"),
        ("case.toml", "solver.width", "2.50", "0.125"),
        ("case.toml", "layers[1].load", "7.0", "0.125"),
        ("case.toml", "solver.mesh.sizes[1][1].a", "4.0", "0.125"),
        ("case.ini", "top", "1.5", "0.125"),
        ("case.ini", "solver.width", "2.50", "0.125"),
        ("case.ini", "Solver.label", '"a # b"', '"0.125"'),
        ("case.ini", "Solver.sizes[2]", "3.0", "0.125"),
        ("case.ini", "layer.1.load[0]", "4e1", "0.125"),
        ("case.nml", "solver.width", "2.50d0", "0.125"),
        ("case.nml", "solver.k(1)", "5*1.5", "0.125, 4*1.5"),
        ("case.nml", "solver.k[3]", "5*1.5", "3*1.5, 0.125, 1.5"),
        ("case.nml", "solver.k(6)", "9.0", "0.125"),
        ("case.nml", "solver.m(0,2)", "2) = 1.0", "2) = 0.125"),
        ("case.nml", "solver.soil(2)%load", "4e1", "0.125"),
        ("case.nml", "solver.r(3)", "6.0", "0.125"),
        ("case.nml", "layer[1].load", "7.0", "0.125"),
        ("case.xml", "model.solver.width", "2.50", "0.125"),
        ("case.xml", "solver.@steps", "100", "0.125"),
        ("case.xml", "layer[1].load", "7.0", "0.125"),
        ("case.xml", "/model/layer[1]/load", "4e1", "0.125"),
        ("case.xml", ".//layer[@name='sand']/load", "7.0", "0.125"),
        ("case.xml", "wind[1]", "0.5", "0.125"),
    ],
)
@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_one_value_changes_and_every_other_byte_stays(folder, name, path, old, new, encoding, line_end):
    assert DECKS[name].count(old) == 1
    before, after = (t.replace("\n", line_end).encode(encoding) for t in (DECKS[name], DECKS[name].replace(old, new)))
    assert edited(folder, name, before, {path: "{x}"}) == after


@pytest.mark.parametrize("name", DECKS)
def test_the_text_shows_the_format_and_each_listed_path_finds_its_value(folder, name):
    deck = read_deck(folder.write(name, DECKS[name]))
    assert all(deck.find(path) == value for path, value in leaves(deck.tree))
    if not name.endswith(".toml"):
        assert read_deck(folder.write("case.in", DECKS[name])).kind == deck.kind


def test_settings_may_be_nested_as_in_the_file(folder):
    settings = {"a": {"b": "{x}", "c[1]": {"d": "-{x}"}}}
    written = edited(folder, "case.json", '{"a": {"b": 1, "c": [2, {"d": 3}]}}', settings)
    assert json.loads(written) == {"a": {"b": 0.125, "c": [2, {"d": -0.125}]}}


def _ini(text):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(text)
    return parser["g"]["v"]


READERS = {
    "d.json": ('{"g": {"v": 1.5}}', lambda text: json.loads(text)["g"]["v"]),
    "d.yaml": ("g: {v: 1.5}", lambda text: yaml.safe_load(text)["g"]["v"]),
    "d.toml": ("g = {v = 1.5}", lambda text: tomllib.loads(text)["g"]["v"]),
    "d.nml": ("&g v = 1.5 /", lambda text: f90nml.reads(text)["g"]["v"]),
    "d.ini": ("[g]\nv = 1.5", _ini),
    "d.xml": ("<g v='1.5'/>", lambda text: ElementTree.fromstring(text).get("v")),
}


@pytest.mark.parametrize("name", READERS)
def test_numbers_stay_numbers_and_text_stays_text(folder, name):
    deck, read = READERS[name]
    spell = read_deck(folder.write(name, deck)).find("g.v").spell
    has_types = name not in ("d.ini", "d.xml")

    @given(st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from([1e-5, 1e22, 7]))
    def numbers(number):
        assert read(deck.replace("1.5", spell(repr(number)))) == (number if has_types else repr(number))

    numbers()
    for text in ("NO", "clay", "it's", 'a "b"', "a: b, c", "<é & b>", "a\\b / c", "2020-01-01", "0x1F"):
        assert read(deck.replace("1.5", spell(text))) == text
    if has_types:
        assert read(deck.replace("1.5", spell("True"))) is True
        assert read(deck.replace("1.5", spell("+1.5D+03"))) == 1500


@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")
def test_fortran_reads_the_edited_namelist(folder):
    settings = {"g.k(2)": "{x}", "g.k(4)": "-{x}", "g.k(5)": "1{x}", "g.on": "false", "g.name": "it's"}
    folder.write("in", edited(folder, "a.nml", "&g k = 6*1.5, on = T, name = 'a' /\n", settings))
    program = "real :: k(6); logical :: on; character(4) :: name; namelist /g/ k, on, name\n"
    folder.write("p.f90", program + "open(9, file='in'); read(9, g); print '(6f7.3, l2, 1x, a)', k, on, name\nend")
    printed = subprocess.run("gfortran p.f90 && ./a.out", shell=True, capture_output=True, text=True).stdout
    assert printed.split() == ["1.500", "0.125", "1.500", "-0.125", "10.125", "1.500", "F", "it's"]


@pytest.mark.parametrize(
    ("name", "content", "paths", "expected"),
    [
        ("case.json", None, ["solver.widht"], "solver.widht is not there; near ones are solver.width"),
        ("case.json", None, ["load"], "near ones are layers[1].load, layers[0].load"),
        ("case.json", None, ["layers[2].load"], "is not there"),
        ("case.json", None, ["layers.load"], "name one, such as layers[0].load and layers[1].load"),
        ("case.json", None, ["layers[1].load", "layers[-1].load"], "sets this too"),
        ("case.json", '{"a": 1, "a": 2}', ["a"], "such as a[0] and a[1]"),
        ("case.json", '{"a": 1,\n"b" 2}', ["a"], "case.json:2: not valid JSON"),
        ("case.yaml", None, ["other.width"], "comes from the alias *base"),
        ("case.toml", "a = 1\na = 2", ["a"], "not valid TOML"),
        ("case.nml", None, ["solver.k"], "such as SOLVER.k(1), SOLVER.k(2)"),
        ("case.nml", "\n&g a = 1\n&h b = 2 /", ["g.a"], "case.nml:2: not valid namelist: the group g does not end"),
        ("case.xml", "<a>\n<b></a>", ["a.b"], "case.xml:2: not valid XML"),
        ("case.inp", "*NODE\n1, 0.0, 0.0\n", ["a"], "name that under model.templates"),
    ],
)
def test_a_faulty_path_or_file_is_named_before_any_run(folder, name, content, paths, expected):
    folder.write(name, content or DECKS[name])
    folder.write("model.sh", "#!/bin/sh\ntouch ../../../calls")
    model = {"command": "./model.sh", "edit": {name: dict.fromkeys(paths, "{x}")}, "outputs": ["y"]}
    folder.spec({"inputs": {"x": UNIT}, "method": {"n": 2}, "model": model})
    message = folder.error("study")
    assert "sensa.yaml:" in message and expected in message and not (folder.path / "calls").exists()


OWN = "# mine\na = 1.0\nb = 1.0\n"
SUM = '/^a/ {s += $3} /^b/ {s += 2 * $3} END {printf "%.17g", s}'


def summing(folder, read, edit, spec="sensa.yaml", **keys):
    model = {"command": ["awk", SUM, read], "edit": {edit: {"a": "{a}", "b": "{b}"}}, "outputs": ["y"]}
    folder.spec({"inputs": {"a": UNIT, "b": UNIT}, "method": {"n": 2}, "model": model | keys}, spec)


@pytest.mark.parametrize(
    ("read", "edit", "keys"),
    [
        ("../sim/case.ini", None, {}),
        ("{spec_dir}/../sim/case.ini", None, {}),
        ("sim/case.ini", "sim/case.ini", {"link": "../sim"}),
    ],
)
def test_a_model_that_would_meet_the_users_own_file_is_refused(folder, read, edit, keys):
    folder.write("sim/case.ini", OWN)
    summing(folder, read, edit or "../sim/case.ini", "study/s.yaml", **keys)
    assert "your own file" in folder.error("validate", "study/s.yaml")


@pytest.mark.parametrize(
    ("read", "edit", "keys"),
    [
        ("./sim/case.ini", "sim/case.ini", {}),
        ("case.ini", "sim/case.ini", {"copy": "sim/*"}),
        ("case.ini", "case.ini", {"link": "sim/case.ini"}),
        ("sim/case.ini", "sim/case.ini", {"copy": "sim"}),
    ],
)
def test_each_run_reads_its_own_copy_and_the_users_file_stays(folder, read, edit, keys):
    own = folder.write("sim/case.ini", OWN)
    summing(folder, read, edit, **keys)
    folder.sensa("sample")
    folder.sensa("run")
    assert folder.column("y") == pytest.approx(
        folder.column("a", folder.design) + 2 * folder.column("b", folder.design)
    )
    assert own.read_text() == OWN


def test_runs_are_stale_when_the_file_or_a_setting_changes(folder):
    folder.write("case.ini", OWN)
    summing(folder, "case.ini", "case.ini")
    folder.sensa("sample")
    folder.sensa("run")
    a, b = folder.column("a", folder.design), folder.column("b", folder.design)
    folder.write("case.ini", OWN + "a2 = 10\n")
    folder.sensa("run")
    assert folder.column("y") == pytest.approx(a + 2 * b + 10)
    folder.write("sensa.yaml", (folder.path / "sensa.yaml").read_text().replace("{b}", "-{b}"))
    folder.sensa("run")
    assert folder.column("y") == pytest.approx(a - 2 * b + 10)


def test_a_trial_shows_the_lines_that_change(folder):
    folder.write("case.ini", OWN)
    summing(folder, "case.ini", "case.ini")
    shown = folder.sensa("validate", "--once").stdout
    assert "2 - a = 1.0" in shown and "3 + b = 0." in shown and "# mine" not in shown


def test_a_file_on_one_line_is_shown_from_its_first_change(folder):
    folder.write("case.json", json.dumps({"rain": [0.5] * 500, "a": 1.0, "b": 1.0}))
    summing(folder, "case.json", "case.json")
    assert '0.5], "a": 1.0' in folder.sensa("validate", "--once").stdout


def test_of_a_long_template_a_trial_shows_the_lines_that_are_filled_in(folder):
    folder.write("deck.tpl", "# mine\n" * 500 + "a = {a:.2f}\n")
    model = {"command": ["awk", SUM, "deck"], "templates": {"deck": "deck.tpl"}, "outputs": ["y"]}
    folder.spec({"inputs": {"a": UNIT}, "method": {"n": 2}, "model": model})
    shown = folder.sensa("validate", "--once").stdout
    assert "501 + a = 0." in shown and "# mine" not in shown


@pytest.mark.parametrize(
    ("name", "nominal"),
    [
        ("case.json", {"width": 2.5, "layers_0_load": 40, "layers_1_load": 7}),
        ("case.yaml", {"width": 2.5, "load": 40}),
        ("case.ini", {"top": 1.5, "Width": 2.5, "sizes_0": 1, "sizes_1": 2, "sizes_2": 3, "load": 40}),
        ("case.xml", {"width": 2.5, "layer_0_load": 40, "layer_1_load": 7, "s_wind_0": 1, "s_wind_1": 0.5}),
    ],
)
def test_a_spec_from_a_deck_varies_its_real_numbers_alone(folder, name, nominal):
    folder.write(name, DECKS[name])
    folder.sensa("init", "study", "--from-deck", name, "--spread", "10%")
    inputs = sensa.load_spec("study/sensa.yaml").inputs
    assert {key: (d.min, d.max) for key, d in inputs.items()} == {
        key: pytest.approx((0.9 * value, 1.1 * value)) for key, value in nominal.items()
    }
    warnings = folder.sensa("validate", "study/sensa.yaml").stderr.splitlines()
    assert [line.split()[-1] for line in warnings] == ["[edited-alias]"] * (name == "case.yaml")


def test_a_whole_number_varies_where_the_file_shows_it_to_be_real(folder):
    pipes = [{"id": 1, "length": 120, "cells": 8}, {"id": 2, "length": 80.5, "cells": 4}]
    real = {"density": 998, "head": "12 m", "roughness": "0.045", "efficiency": 0.9}
    others = {"num_load": 3, "use_pressure": 1, "rtol": 1e-6, "title": "2 pumps", "version": "1.10"}
    folder.write("case.json", json.dumps({"pipes": pipes} | real | others))
    folder.sensa("init", "--from-deck", "case.json")
    inputs = sensa.load_spec("sensa.yaml").inputs
    assert list(inputs) == ["pipes_0_length", "pipes_1_length", *real]
    assert (inputs["efficiency"].min, inputs["efficiency"].max) == (0.72, 1)


def test_from_a_deck_to_indices(folder):
    settings = "version = 1.2, n_steps = 1e3, cells = 20, on = .true., offset = 0.0, rain = 30*0.5"
    folder.write("setup.nml", f"&physics\na = 3.0\nb = 2.0\n/\n&setup {settings} /\n")
    folder.sensa("init", "--from-deck", "setup.nml")
    text = (folder.path / "sensa.yaml").read_text()
    assert all(f"setup.{name}" in text.partition("inputs:")[0] for name in ("version", "cells", "offset", "rain"))
    folder.write("your-simulator", f"#!/bin/sh\nawk '{SUM}' $1")
    found = folder.json("study")
    assert {record["factors"][0] for record in found["indices"]} == {"a", "b"}
    assert_near(record_of(found, "ST", "b"), 16 / 25)
    assert "Give a percentage" in folder.error("init", "--from-deck", "setup.nml", "--spread", "0.2")
    assert "the file to read" in folder.error("init", "--from-deck", "sensa.yaml", "--force")


@pytest.mark.parametrize(
    ("setting", "least", "is_text"), [("-{a}", -1, True), ("2*{a}", 1, True), ("-{a}", 1, False), ("{a} m", -1, False)]
)
def test_arithmetic_in_place_of_a_number_gets_a_warning(folder, setting, least, is_text):
    folder.write("c.json", '{"z": 1.5}')
    model = {"command": "echo 1", "edit": {"c.json": {"z": setting}}, "outputs": ["y"]}
    folder.spec({"inputs": {"a": {"dist": "uniform", "min": least, "max": 2}, "b": UNIT}}, model=model)
    assert ("which is no number" in " ".join(folder.sensa("validate").output.split())) == is_text


@pytest.mark.parametrize(
    ("name", "content", "inputs"),
    [
        (
            "a.ini",
            "[s]\ndepth: 3.5  # sd = 0.2\nmesh:size = 1.5\nnote: a = 2.5\nw := 4.5\n",
            ["depth", "mesh_size", "w"],
        ),
        ("a.yaml", "°C: 20.5\t# é\n\t\n\t# c\nk:\t1.5\nk2: 1.5\nk2: 2.5\n", ["C", "k", "k2_1"]),
        ("a.nml", "&g cg2dTargetResidual = 1e-7, theta_resid = 0.05, f = 'a', 12, 1.5 /", ["theta_resid", "f_3"]),
        ("a.json", '{"tolerances": {"p": 1e-6}, "abstols": [1e-5], "toluene": 0.2, "k": 1e-9}', ["toluene", "k"]),
    ],
)
def test_which_numbers_of_a_deck_become_inputs(folder, name, content, inputs):
    folder.write(name, content)
    folder.sensa("init", "--from-deck", name)
    spec = sensa.load_spec("sensa.yaml")
    assert list(spec.inputs) == inputs and edited_files(spec, {}, {})
