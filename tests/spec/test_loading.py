import contextlib
import json
import math
import resource
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensa
from sensa.spec.loading import validate
from sensa.spec.source import Source, parse_yaml
from tests.helpers import ROOT, SENSA, UNIT, unit_inputs


def test_all_problems_come_at_once_with_line_key_and_remedy(folder):
    folder.write(
        "sensa.yaml",
        "inputs:\n  a: {dist: unifrom, min: 0, max: 1}\n  b: {dist: normal, mean: 0, sd: -1}\n"
        "  c: {dist: uniform, min: 0, max: 1}\ngroups: {g: [c, d]}\nmethod: {sead: 1}\n",
    )
    message = folder.error("validate")
    assert "sensa.yaml:2: inputs.a" in message and "did you mean 'uniform'" in message
    assert "sensa.yaml:3: inputs.b.sd: must be greater than 0" in message
    assert "sensa.yaml:5: groups.g: unknown input 'd'" in message
    assert "sensa.yaml:6: method.sead: unknown key; did you mean 'seed'" in message


def test_numbers_are_numbers_and_names_are_names(folder):
    folder.write(
        "s.yaml",
        "inputs:\n  NO: {dist: uniform, min: 1e-3, max: 2*pi}\n  on: {dist: categorical, values: [yes, no, 007]}\n",
    )
    spec = sensa.load_spec("s.yaml")
    assert (spec.inputs["NO"].min, spec.inputs["NO"].max) == (0.001, 2 * math.pi)
    assert spec.inputs["on"].values == ("yes", "no", "007")


def test_usual_other_spellings_give_the_same_design():
    plain = {"inputs": {"a": {"dist": "normal", "mean": 0, "sd": 2}, "b": {"dist": "loguniform", "min": 1, "max": 9}}}
    other = {
        "Inputs": {"a": {"Dist": "Gaussian", "MEAN": 0, "std": 2}, "b": {"dist": "Log-Uniform", "low": 1, "high": 9}}
    }
    assert sensa.sample(plain, 4).manifest == sensa.sample(other | {"method": {"name": "SOBOL"}}, 4).manifest


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "inputs:\n  a: {dist: uniform, min: 0, max: 1}\n  a: {dist: uniform, min: 0, max: 2}\n",
            ":3: inputs.a: repeats the key on line 2",
        ),
        ("inputs:\n\ta: {dist: uniform, min: 0, max: 1}\n", ":2: this line is indented with a tab"),
        ("inputs:\n\xa0\xa0a: {dist: uniform, min: 0, max: 1}\n", ":2: this line has a non-breaking space"),
        ("inputs:\n  a:\xa0{dist: uniform, min: 0, max: 1}\n", ":2: this line has a non-breaking space"),
        ("inputs:\n  a: {dist: normal, min: 0, max: 1}\n", "inputs.a.mean: is required"),
        ("inputs:\n  a: {dist: lognormal, mean: 1, sigma_log: 1}\n", "give exactly one of"),
        ("inputs:\n  a: [0, 1]\n", "named parameters"),
        ("inputs:\n  a: {dist: uniform, min: 2, max: 1}\n", "must be below max"),
        ("inputs:\n  a: {dist: scipy, name: normal}\n", "did you mean 'norm'"),
        (
            "inputs:\n  a: {dist: uniform, min: 0, max: 1}\nmodel: {command: 'x {b}', outputs: [y]}\n",
            ":3: model.command",
        ),
        ("inputs:\n  a: {dist: uniform, min: 0, max: 1}\nderived: {b: 'log(a - 2)'}\n", "has no finite value for a ="),
        ("inputs: !!python/object:os.system {}\n", "not supported"),
        ("", "starts with `inputs:`"),
    ],
)
def test_a_fault_is_named(folder, text, expected):
    folder.write("sensa.yaml", text)
    assert expected in folder.error("validate")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_usual_encoding_of_the_spec(folder, encoding):
    folder.write("été 1/s.yaml", "inputs:\r\n  débit µ: {dist: uniform, min: 0, max: 1}\r\n".encode(encoding))
    assert list(sensa.load_spec("été 1/s.yaml").inputs) == ["débit µ"]


def test_the_schema_is_json_and_names_the_sections(folder):
    assert {"inputs", "model", "checks"} <= set(json.loads(folder.sensa("validate", "--schema").stdout)["properties"])


_ONE = "inputs: {a: {dist: uniform, min: 0, max: 1}}\n"
_TOO_MUCH = {
    "size": "#" * 5_000_000,
    "nesting": "inputs: " + "[" * 100_000,
    "aliases": "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}*a{i}]\n" for i in range(12)),
    "inputs": "inputs:\n" + "".join(f"  x{i}: {{dist: uniform, min: 0, max: 1}}\n" for i in range(5001)),
    "rows": _ONE + "method: {n: 1e12}",
    "expression": _ONE + f"derived: {{b: {'a+' * 6000}a}}",
    "interactions": "inputs:\n"
    + "".join(f"  x{i}: {{dist: uniform, min: 0, max: 1}}\n" for i in range(60))
    + "method: {order: all}",
}


@pytest.mark.parametrize("what", _TOO_MUCH)
def test_past_a_limit_the_refusal_needs_little_memory(folder, what):
    folder.write("sensa.yaml", _TOO_MUCH[what])

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (800 << 20, 800 << 20))

    done = subprocess.run([*SENSA, "sample"], capture_output=True, text=True, preexec_fn=cap, timeout=120)
    assert done.returncode == 2 and ("limit" in done.stderr or "over 20,000 interactions" in done.stderr), done.stderr


_EXAMPLE = (ROOT / "configs/level_e.yaml").read_text()
_JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(max_size=5)
    | st.sampled_from(["a", "all", "{a}", "uniform"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "dist", "n", "from", "pairs", "kind", "file"]), inner, max_size=3)
    ),
    max_leaves=6,
)
_PLACES = [(key,) for key in sensa.Spec.known_keys()] + [
    ("inputs", "a"),
    ("inputs", "a", "min"),
    ("inputs", "a", "dist"),
]
_PLACES += [("method", key) for key in ("n", "order", "levels", "subsets", "name")]
_PLACES += [("model", key) for key in ("command", "outputs", "templates", "delimiters", "env", "stdin", "copy")]


@given(st.integers(0, len(_EXAMPLE)), st.integers(0, 20), st.text("{}[]:,-&*!|>'\"#\n\t a1", max_size=4))
def test_any_text_gives_a_spec_or_our_error(start, length, inserted):
    source = Source("s", ROOT)
    with contextlib.suppress(sensa.SpecError):
        data, repeated = parse_yaml(_EXAMPLE[:start] + inserted + _EXAMPLE[start + length :], source)
        assert validate(data, source, repeated).varying


@given(st.sampled_from(_PLACES), _JUNK)
def test_any_data_gives_a_spec_or_our_error(place, value):
    data = part = unit_inputs() | {"inputs": {"a": dict(UNIT)}, "model": {"command": "x", "outputs": ["y"]}}
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    with contextlib.suppress(sensa.SpecError):
        assert sensa.load_spec(data).varying
