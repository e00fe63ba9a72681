"""Reading a text by rules written as in a spec, without running a model."""

import pytest
import yaml

from sensa.data.row import Row
from sensa.errors import AttemptError
from sensa.outputs import OutputReader
from sensa.spec.model import Model

INPUTS = {"a": "0.123456789", "b": "0.5"}
ROW = Row(0, 0, list(INPUTS.values()))
NAN = float("nan")


def reader_of(rules, **model):
    """`rules` is the YAML of `outputs`, or of the one rule of y."""
    outputs = yaml.safe_load(rules)
    if isinstance(outputs, dict) and not any(isinstance(rule, dict) for rule in outputs.values()):
        outputs = {"y": outputs}
    program = {} if "function" in model else {"command": "model"}
    return OutputReader(Model.model_validate({"outputs": outputs, **program, **model}), INPUTS)


def read(text, rules, **model):
    reader = reader_of(rules, **model)
    capture = reader.capture("stdout")
    capture.add(text.encode())
    return reader.read([ROW], {"stdout": capture}, ".")[0]


def assert_values(readings, expected):
    expected = expected if isinstance(expected, list) else [expected]
    assert list(readings.values()) == pytest.approx(expected, rel=1e-12, abs=0, nan_ok=True)


def refusal(text, rules, **model):
    with pytest.raises(AttemptError) as caught:
        read(text, rules, **model)
    return str(caught.value)
