"""Reading the results file of a Dakota analysis driver."""

import re
from collections.abc import Sequence

from sensa.errors import AttemptError
from sensa.text.numbers import is_number

RESULTS = "results.out"


def descriptor(name: str) -> str:
    """Return a name as Dakota writes it, without spaces."""
    return "_".join(name.split())


def result_words(text: str, outputs: Sequence[str]) -> list[str]:
    """Return the function values, as they were written. Gradients and Hessians, in brackets, are ignored."""
    words = re.split(r"(?:^|\s)\[", text)[0].split()
    if words and words[0].lower().startswith("fail"):
        raise AttemptError(f"the driver reported failure in {RESULTS}")
    values: list[str] = []
    labels: dict[str, str] = {}
    for previous, word in zip(["", *words], words, strict=False):
        if values and previous == values[-1] and not is_number(word) and not re.match(r"[-+.0-9*]", word):
            labels[word] = previous
        else:
            values.append(word)
    if len(values) != len(outputs):
        raise AttemptError(f"{RESULTS} holds {len(values)} values for {len(outputs)} outputs")
    tags = list(map(descriptor, outputs))
    return [labels[tag] for tag in tags] if set(labels) == set(tags) else values
