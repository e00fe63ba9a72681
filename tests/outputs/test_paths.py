"""Outputs by `json` and `path`."""

import json

import pytest

from tests.outputs.reading import NAN, assert_values, read, refusal

FILES = {
    "out.yaml": "res:\n  cost: 12.5  # EUR\n  t: [0, 2]\n  q:\n  - 1\n  - 3\n",
    "out.toml": "[res]\ncost = 12.5\nt = [0, 2]\nq = [1, 3]\n",
    "out.ini": "[res]\ncost: 12.5 ; EUR\nt = 0, 2\nq = 1 3\n",
    "out.nml": "&RES\n COST=  12.500000000000000     ,\n T= 0.0  , 2.0  ,\n Q= 1.0  , 1*3.0  ,\n /\n",
    "out.xml": "<res><cost unit='EUR'>12.5</cost><t>0 2</t><q>1</q><q>3</q></res>",
    "out.json": '{"res": {"cost": 12.5, "t": [0, 2], "q": [1, 3]}}',
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_numbers_and_series(folder, name):
    folder.write(name, FILES[name])
    assert read("", f"{{from: {name}, path: res.cost}}") == {"y": 12.5}
    assert read("", f"{{from: {name}, path: res.q, along: res.t}}") == {"y[0]": 1, "y[2]": 3}
    assert read("", f"{{from: {name}, path: 'res.q[-1]'}}") == {"y": 3}
    assert read("", f"{{from: {name}, path: res.gain, default: 7}}") == {"y": 7}
    assert "only " in refusal("", f"{{from: {name}, path: res.gain}}")
    if not name.endswith("toml"):
        assert read(FILES[name], "{path: res.cost}") == {"y": 12.5}


@pytest.mark.parametrize(
    ("text", "path", "expected"),
    [
        ("a: &a {k: 1_000.5}\nb: {<<: *a}\n", "b.k", 1000.5),
        ("a: &k 2.5 kPa\nb: *k\n", "b", 2.5),
        ("l:\n- {name: clay, k: 1}\n- {name: sand, k: 2}\n", "l[name=sand].k", 2),
        ("l:\n- {k: true}\n- {k: .nan}\n- {k: ~}\n- {k: '4'}\n", "l[*].k", [1, NAN, NAN, 4]),
        ("k: 1\n---\nk: 2\n", "k", [1, 2]),
    ],
)
def test_yaml(text, path, expected):
    assert_values(read(text, json.dumps({"path": path})), expected)


@pytest.mark.parametrize(
    ("text", "path", "words"),
    [
        ("l:\n- {k: 1}\n- {n: 2}\n", "l.k", "there is no 'k'"),
        ("a: 1,5\n", "a", "numbers: comma"),
        ("a: 1.5 x 10^3\n", "a", "not a number"),
        ("a: 1\nb: [1,\n", "a", "line 3 is not valid YAML"),
        ("Aa: 1\nAA: 2\n", "aa", "fits several keys"),
        ("finished\n", "a", "read it with a regex"),
    ],
)
def test_what_cannot_be_read_whole_fails_the_run(text, path, words):
    assert words in refusal(text, json.dumps({"path": path}))


@pytest.mark.parametrize("key", ["json", "path"])
@pytest.mark.parametrize(
    ("path", "expected"),
    [("r.T [K]", 300), ('r["T [K]"]', 300), ("r.u[m.s-1][1]", 2), ("r.y[0]", 5), ("r[cost]", 7), ("$.r.cost", 7)],
)
def test_a_json_key_may_hold_brackets_and_dots(key, path, expected):
    text = '{"r": {"T [K]": 300, "u[m.s-1]": [1, 2], "y[0]": 5, "cost": 7}}'
    assert read(text, json.dumps({key: path})) == {"y": expected}


def test_json_keeps_to_json_and_to_the_letter_case():
    assert "no valid JSON" in refusal("cost = 3\n", "{json: cost}")
    assert read('{"t": 1}', "{json: T, default: 0}") == {"y": 0}
