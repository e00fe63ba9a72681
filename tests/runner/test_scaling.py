"""`times`, `plus` and wildcards under `model.edit`, and the checks of an edited file."""

import io
import json

import pandas as pd
import pytest
import yaml

import sensa
from sensa.errors import SpecError
from sensa.runner.prepare.edits import edited_files
from sensa.text.decks import json_format
from tests.helpers import UNIT

pytest.importorskip("f90nml")

TWICE = {"times": "{f}"}
INPUTS = {"f": {"dist": "uniform", "min": 1, "max": 3}}


def planned(folder, name, content, settings, inputs=INPUTS, **model):
    folder.write(name, content)
    model = {"command": "x", "edit": {name: settings}, "outputs": "y", **model}
    return edited_files(sensa.load_spec({"inputs": inputs, "model": model}), {}, {})[name]


def edited(folder, name, content, settings, value="2.0", **model):
    return planned(folder, name, content, settings, **model).filled(lambda _: value)


@pytest.mark.parametrize(
    ("name", "path", "before", "after"),
    [
        ("a.json", "l[*].k", '{"l": [{"k": 1.5, "n": 1}, {"n": 2}, {"k": 4}], "k": 1}', ("3.0", "8.0")),
        ("a.json", "rain", '{"rain": [[0.1], [null, "2.5 mm"]]}', ("0.2", "5.0")),
        ("a.json", "soil.*.k", '{"soil": {"clay": {"k": 1e-9}, "sand": {"k": 2}}}', ("2e-09", "4.0")),
        ("a.json", "soil[*].k", '{"soil": {"clay": {"k": 1.5}}}', ("3.0",)),
        ("a.yaml", "l[*].k", "l: [&a {k: &k 1.5}, *a, {k: *k}, {<<: *a}]", ("3.0",)),
        ("a.toml", "l[*].k", "[[l]]\nk = 1_000.0\n[[l]]\nk = 2.5", ("2000.0", "5.0")),
        ("a.ini", "s.k", "[s]\nk = 1.5, 2.5 ; was 3", ("3.0", "5.0")),
        ("a.ini", "s.Layer #1", "[s]\nLayer #1 = 1.5", ("3.0",)),
        ("a.xml", "l[*].@k", "<m><l k='1.5'/></m>", ("3.0",)),
        ("a.xml", "//k", "<m><l><k u='m'>1.5</k></l><k>2.5</k></m>", ("3.0", "5.0")),
        ("a.nml", "g.k", "&g k = 30*0.5, , 2.5d0 /", ("1.0", "5.0")),
        ("a.nml", "g.s[*]%d", "&g s(1)%d = 1.5, s(1)%e = 7., s(2)%d = 2.5 /", ("3.0", "5.0")),
        ("a.nml", "g.s[*][1]", "&g s(1) = 'a', 1.5, 7., s(2) = 'b', 2.5, 7. /", ("3.0", "5.0")),
    ],
)
def test_each_match_is_scaled_from_its_own_value(folder, name, path, before, after):
    file = planned(folder, name, before, {path: TWICE})
    expected = "".join(kept + new for kept, new in zip(file.kept, [*after, ""], strict=True))
    assert file.filled(lambda _: "2.0") == expected and file.filled(lambda _: "1.0") == before
    assert [slot.number for slot in file.slots if slot.number] == [float(new) / 2 for new in after]


def test_times_comes_before_plus_and_whole_numbers_stay_whole(folder):
    settings = {"a": {"plus": "-{f}", "times": 10}, "n": TWICE, "b[*]": "{f}"}
    written = edited(folder, "a.json", '{"a": 0.5, "n": 4, "b": [1, 7]}', settings, "3")
    assert written == '{"a": 2.0, "n": 12, "b": [3, 3]}'


def test_a_key_of_the_file_that_is_named_times_is_set(folder):
    assert json.loads(edited(folder, "a.json", '{"out": {"times": 5}}', {"out": TWICE})) == {"out": {"times": 2}}


def test_an_alias_is_scaled_from_its_anchors_value(folder):
    assert yaml.safe_load(edited(folder, "a.yaml", "a: &k 1.5\nb: *k", {"b": TWICE})) == {"a": 1.5, "b": 3}


@pytest.mark.parametrize(
    ("before", "path", "after"),
    [
        ("t,rain (mm),q\r\n1,1,1\r\n2,,2\r\n3,NA,3\r\n", "rain", "t,rain (mm),q\r\n1,2.0,1\r\n2,,2\r\n3,NA,3\r\n"),
        ('site,rain\n"a, 1.5",1.5\nb,"2.5"', "rain", 'site,rain\n"a, 1.5",3.0\nb,"5.0"'),
        ("site,rain\na,1.5\nb,2.5\n", "[site=b].rain", "site,rain\na,1.5\nb,5.0\n"),
        ("t;rain\n1;1,5\n2;0\n", "rain", "t;rain\n1;3,0\n2;0\n"),
        ("station = 7\n\nt\train\n1\t1.5\n2\t1\n", "rain", "station = 7\n\nt\train\n1\t3.0\n2\t2.0\n"),
        (";time rain\n0:00 6\n0:10 14\n", "rain", ";time rain\n0:00 12.0\n0:10 28.0\n"),
        ("  1   6.5  1.0\n  2  14.0  1.0\n", "2", "  1  13.0  1.0\n  2  28.0  1.0\n"),
        ('area,rain\n"1,250.5",1\n7.5,2.5\n', "rain", 'area,rain\n"1,250.5",2.0\n7.5,5.0\n'),
        ("1.5 2.5\n3.5 4.5\n", "*", "3.0 5.0\n7.0 9.0\n"),
        ("#YY WSPD\n#yr m/s\n2020 5.1\n2021 4.1\n", "WSPD", "#YY WSPD\n#yr m/s\n2020 10.2\n2021 8.2\n"),
        ("1.5\n2.5\n", "1", "3.0\n5.0\n"),
    ],
)
def test_a_tables_column_is_scaled_and_every_other_byte_stays(folder, before, path, after):
    assert edited(folder, "rain.dat", before, {path: TWICE}) == after


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Jan,1.5 Feb,2.5 Mar,3 Total,7", [3.5, 4.5, 5, 13]),
        ("Jan,1 Feb,5 Total,6 Mean,3 Max,5", [3, 7, 10, 5, 7]),
        ("a,1.5 b,2.5 c,3.5 d,4.5 Yhteensä,12.0", [3.5, 4.5, 5.5, 6.5, 20]),
        ("Jan,1 Feb,2 Mar,3", [3, 4, 5]),
    ],
)
def test_a_total_stays_the_sum_of_the_shifted_rows(folder, rows, expected):
    file = planned(folder, "rain.csv", "\n".join(["month,rain", *rows.split(), ""]), {"rain": {"plus": "{f}"}})
    assert list(pd.read_csv(io.StringIO(file.filled(lambda _: "2")))["rain"]) == expected


@pytest.mark.parametrize(
    ("name", "text", "path", "model", "codes"),
    [
        ("a.yaml", "x: &x 4.5\ny: *x\n", "x", {}, ["edited-alias"]),
        ("a.yaml", "b: &b {k: 1.5}\nc: {<<: *b}\n", "b.k", {}, ["edited-alias"]),
        ("a.yaml", "b: &b {k: 1.5}\nc: {<<: *b, k: 2.5}\n", "b.k", {}, []),
        ("a.yaml", "l:\n- &b {k: 1.5}\n- *b\n", "l[*].k", {}, []),
        ("p.csv", "t,p\n1,1001\n2,998\n", "p", {"digits": 3}, ["rounded-series"]),
        ("p.csv", "t,p\n1,1001\n2,998\n", "p", {"digits": 6}, []),
        ("p.pcp", "19790101\n1.5\n2.5\n0\n", "1", {}, ["heading-scaled"]),
        ("p.pcp", "19790101\n1.5\n2.5\n0\n", "1", {"missing": [19790101]}, []),
        ("w.csv", "d,T\n1,-3.5\n2,-99.9\n3,25\n", "T", {}, ["gap-scaled"]),
        ("w.csv", "d,T\n1,-3.5\n2,-99.9\n3,25\n", "T", {"missing": [-99.9]}, []),
        ("w.csv", "d,rh\n1,65\n2,99\n3,80\n", "rh", {}, []),
        ("a.xml", '<g v="{ 1.0, 2.0 }"/>', "g.@v", {}, []),
    ],
)
def test_a_warning_says_where_an_edit_changes_more_than_is_meant(folder, name, text, path, model, codes):
    assert [warning.code for warning in planned(folder, name, text, {path: TWICE}, **model).warnings] == codes


def test_marks_for_gaps_are_not_scaled(folder):
    table = "t,rain\n1,1.5\n2,-9999\n3,2.5\n"
    for missing, codes in (([], ["gap-not-scaled"]), ([-9999], [])):
        file = planned(folder, "rain.csv", table, {"rain": {"plus": "{f}"}}, missing=missing)
        assert list(pd.read_csv(io.StringIO(file.filled(lambda _: "2")))["rain"]) == [3.5, -9999, 4.5]
        assert [warning.code for warning in file.warnings] == codes


LABELS = {"f": {"dist": "categorical", "values": ["clay", "sand # wet"]}}


@pytest.mark.parametrize(
    ("name", "content", "settings", "words"),
    [
        ("a.csv", "t,rain\n1,2\n2,wet\n3,1\n", {"rain": TWICE}, "line 3 has 'wet'"),
        ("a.csv", "t,rain\n1,2\n2,3\n", {"rian": TWICE}, "columns t and rain"),
        ("a.csv", "t,rain\n1,2\n2,3\n", {"rain": "{f}"}, "scale it with"),
        ("a.csv", "t,rain\n1,2\n2,3\n", {"rain": {"times": "1/{f}"}}, "under `derived`"),
        ("a.json", '{"a": [1, true]}', {"a": TWICE}, "no number"),
        ("a.json", '{"a": [1, 2]}', {"a": {"scale": "{f}"}}, "write times or plus"),
        ("a.json", '{"a": [0, 0]}', {"a": TWICE}, "no factor changes"),
        ("a.json", '{"a": {"b": 1}}', {"a": TWICE}, "not one value"),
        ("a.json", '{"a": [1, 2]}', {"a": TWICE, "a[1]": "{f}"}, "sets this too"),
        ("a.json", '{"a": 1, "a": 2}', {"a[0]": "{f}"}, "later entry that overrides"),
        ("a.yaml", "a: 1\na: 2", {"a[0]": "{f}"}, "later entry that overrides"),
        ("a.yaml", "a: &n k\n*n : 2", {"a": "{f}"}, "keys changed too"),
        ("a.yaml", "a: &a {k: 1}\nl: [*a, {k: 2}]", {"l[*].k": TWICE}, "alias"),
    ],
)
def test_a_faulty_edit_is_refused(folder, name, content, settings, words):
    with pytest.raises(SpecError, match=words):
        planned(folder, name, content, settings)


def test_a_category_that_would_not_arrive_whole_is_refused(folder):
    with pytest.raises(SpecError, match="reads 'sand # wet' as 'sand'"):
        planned(folder, "a.ini", "[s]\nsoil = clay\n", {"s.soil": "{f}"}, LABELS)
    for name, content in (("a.ini", '[s]\nsoil = "clay"\n'), ("a.nml", "&s soil = 'a' /"), ("a.yaml", "s: {soil: a}")):
        assert "sand # wet" in edited(folder, name, content, {"s.soil": "{f}"}, "sand # wet", inputs=LABELS)


def test_a_fault_in_sensas_own_parser_is_caught_by_the_other(folder, monkeypatch):
    monkeypatch.setattr(json_format, "parse", lambda text, parse=json_format.parse: parse(text.replace("//", "  ")))
    with pytest.raises(SpecError, match="does not see the new value"):
        planned(folder, "a.json", '{"a": 1\n//, "b": 2\n}', {"b": "{f}"})


LAYERS = "&g\n dz = " + ",".join(["20."] * 15) + "\n/\n"


@pytest.mark.parametrize(
    ("name", "content", "path", "digits", "codes"),
    [
        ("a.nml", LAYERS, "g.dz", None, {"long-line"}),
        ("a.nml", LAYERS, "g.dz", 5, set()),
        ("a.nml", "&g dz = 15*20. /", "g.dz", None, set()),
        ("a.nml", "&g dz = 20., ! top\n 30. /", "g.dz", None, {"doubtful-namelist"}),
        ("a.nml", "&g dz = 20., ! all\n n = 3 /", "g.dz", None, set()),
        ("a.json", json.dumps({"dz": [20.0] * 15}), "dz", None, set()),
        ("a.json", '{"dz": 20000.5}', "dz", 4, {"bad-format"}),
        ("a.dat", "  1     6.5  1.0\n  2    14.0  1.0\n", "2", None, {"shifted-columns"}),
        ("a.dat", "  1     6.5  1.0\n  2    14.0  1.0\n", "2", 5, set()),
    ],
)
def test_warnings_before_the_first_run(folder, name, content, path, digits, codes):
    folder.write(name, content)
    model = {"command": "echo 1", "edit": {name: {path: {"plus": "{f}"}}}, "outputs": ["y"], "digits": digits}
    folder.spec({"inputs": {"f": UNIT}, "method": {"n": 4}, "model": model})
    assert set(folder.codes("validate")) == codes
