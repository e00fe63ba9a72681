"""A list beside the design of the results files that there have been, so that a copy of one is known for what it is."""

import contextlib
import csv
import itertools
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

from sensa.data.results import Results
from sensa.files.paths import StudyPaths, history_path
from sensa.files.results_meta import Origin
from sensa.text.digests import digest_of_file

FORMAT = 1
_PROBED_ROWS, _PROBES, _FEWEST_PROBES = 200, 12, 6
_ROUNDING = 1e-3  # relative: a copy that keeps four digits is still known


@dataclass(frozen=True)
class Entry:
    digest: str
    origin: Origin
    probes: list[tuple[int, str, float]]  # run, output and value: a few that differ from one another

    def resembles(self, results: Results) -> bool:
        """Whether the results hold this file's values, though another program may have saved them."""
        return len(self.probes) >= _FEWEST_PROBES and all(
            run < len(results)
            and output in results.outputs
            and math.isclose(results.values[run, results.outputs.index(output)], value, rel_tol=_ROUNDING)
            for run, output, value in self.probes
        )


def read_history(designs: Iterable[Path]) -> list[Entry]:
    """Read the entries beside these designs, oldest first. Damaged lines and those of a newer format are skipped."""
    entries = []
    for path in dict.fromkeys(history_path(design).absolute() for design in designs):
        with contextlib.suppress(OSError):
            for line in path.read_bytes().splitlines():
                with contextlib.suppress(KeyError, TypeError, ValueError):
                    document = json.loads(line)
                    if document["format"] <= FORMAT:
                        probes = [(int(run), str(output), float(value)) for run, output, value in document["probes"]]
                        entries.append(Entry(document["file_digest"], Origin.of(document), probes))
    return entries


def remember(paths: StudyPaths, origin: Origin) -> None:
    """Add the results file to the list. The design's folder may be read-only; then nothing is remembered."""
    with contextlib.suppress(OSError):
        digest = digest_of_file(paths.results)
        same = [entry.origin for entry in read_history([paths.design]) if entry.digest == digest]
        if same[-1:] != [origin]:
            document = {"format": FORMAT, "file_digest": digest, **asdict(origin), "probes": _probes(paths.results)}
            with history_path(paths.design).open("a", encoding="utf-8") as file:
                file.write(json.dumps(document) + "\n")


def _probes(results: Path) -> list[tuple[int, str, float]]:
    """Pick a few distinct values from the first rows, of each output in turn."""
    distinct: dict[str, tuple[int, str, float]] = {}
    with results.open(encoding="utf-8", newline="") as file, contextlib.suppress(ValueError, csv.Error):
        for position, row in enumerate(itertools.islice(csv.DictReader(file), _PROBED_ROWS)):
            outputs = [name for name in row if name not in ("run", "status", None) and row[name]]
            if outputs and row.get("run"):
                output = outputs[position % len(outputs)]
                value = float(row[output])
                distinct.setdefault(f"{value:.2e}", (int(row["run"]), output, value))
    probes = [probe for probe in distinct.values() if math.isfinite(probe[2])]
    return probes[:: max(1, len(probes) // _PROBES)][:_PROBES]
