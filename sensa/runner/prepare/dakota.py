"""The parameters file and the environment of a Dakota analysis driver, in Dakota's standard format."""

import os
import re
from collections.abc import Sequence

from sensa.outputs.dakota import RESULTS, descriptor
from sensa.text.numbers import typed_label

PARAMETERS = "params.in"
ENVIRONMENT = {"DAKOTA_PARAMETERS_FILE": PARAMETERS, "DAKOTA_RESULTS_FILE": RESULTS}


def environment(start_folder: str, path: str | None) -> dict[str, str]:
    """Return a driver's variables. As under Dakota, PATH begins with the run's folder and the study's."""
    folders = [".", start_folder, path or os.environ.get("PATH", os.defpath)]
    return ENVIRONMENT | {"PATH": os.pathsep.join(folders)}


def parameters(values: dict[str, str], outputs: Sequence[str], run: int) -> str:
    typed = {
        descriptor(name): typed_label(text) if not _is_real(text) else float(text) for name, text in values.items()
    }
    continuous = [(i, tag) for i, (tag, value) in enumerate(typed.items(), 1) if isinstance(value, float)]
    lines: list[tuple[object, str]] = [(len(typed), "variables")]
    lines += [(f"{value:.16e}" if isinstance(value, float) else value, tag) for tag, value in typed.items()]
    lines += [(len(outputs), "functions"), *((1, f"ASV_{i}:{descriptor(name)}") for i, name in enumerate(outputs, 1))]
    lines.append((len(continuous), "derivative_variables"))
    lines += [(position, f"DVV_{i}:{tag}") for i, (position, tag) in enumerate(continuous, 1)]
    # No `metadata` line follows: Dakota 6.15's reader refuses one, and later ones do not need it.
    lines += [(0, "analysis_components"), (run + 1, "eval_id")]
    return "".join(f"{value:>42} {tag}\n" for value, tag in lines)


def _is_real(text: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+(\.[0-9]+(e[+-][0-9]+)?|e[+-][0-9]+)", text))
