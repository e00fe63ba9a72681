"""What of a spec decides its design."""

import math
from typing import Any

from sensa.errors import SensaError
from sensa.spec.distributions import Empirical
from sensa.spec.schema import Spec
from sensa.spec.tables import correlation_pairs, empirical_sample
from sensa.text.decoding import read_text
from sensa.text.digests import digest_of_value


def input_fingerprints(spec: Spec) -> dict[str, str]:
    """Return a digest of each part, so that a change can be named. Spelling, comments and units do not count.

    Stored manifests hold these digests: what goes into them must stay the same in later releases.
    """
    parts: dict[str, Any] = {}
    for name, declared in spec.all_inputs.items():
        settings = declared.model_dump(exclude={"description", "unit", "file", "column"}, exclude_defaults=True)
        if isinstance(declared, Empirical):
            sample = empirical_sample(spec, name, declared)
            settings["sample"] = [len(sample), f"{math.fsum(sample):.9e}", f"{math.hypot(*sample):.9e}"]
        parts[f"input {name}"] = settings
    parts |= {f"derived input {name}": "".join(text.split()) for name, text in spec.derived.items()}
    parts["the order or grouping of the inputs"] = [spec.varying, list(spec.factors.items())]
    if spec.correlations:
        pairs = sorted([*sorted(pair), value] for *pair, value in correlation_pairs(spec))
        parts["the correlations"] = [spec.correlations.kind, spec.correlations.iman_conover, pairs]
    if spec.constraints:
        parts["the constraints"] = ["".join(text.split()) for text in spec.constraints]
    for position, hook in enumerate(spec.conditionals):
        try:
            parts[f"the conditionals in {hook.file}"] = [hook.inputs, read_text(spec.path_of(hook.file))]
        except SensaError as error:
            raise spec.source.error(("conditionals", position, "file"), str(error)) from None
    return {name: digest_of_value(part) for name, part in parts.items()}


def spec_changes(spec: Spec, sampled: dict[str, str]) -> list[str]:
    """Return the parts of the spec that differ from the fingerprints of a design. One made elsewhere has none."""
    return changed_parts(sampled, input_fingerprints(spec)) if sampled else []


def stated_method(spec: Spec) -> dict[str, Any]:
    """The keys of `method` that the command line can override."""
    return {"name": spec.method_name, "seed": spec.method.seed, "n": spec.method.n}


def changed_settings(spec: Spec, settings: dict[str, Any]) -> list[str]:
    """The keys of `method` that differ from the settings that a design was drawn with."""
    if "sampler" in settings:  # designs from before there were replicates have none
        settings = {"replicates": 1} | settings
    now = spec.method.model_dump(mode="json", include=set(settings))
    return [f"method.{key}" for key in changed_parts(settings, now)]


def changed_parts(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """The keys whose values differ, or that only one side has."""
    return [name for name in old | new if old.get(name) != new.get(name)]
