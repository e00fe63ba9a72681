"""Where a study's files are."""

from dataclasses import dataclass
from pathlib import Path

from sensa.spec.schema import Spec


@dataclass(frozen=True)
class StudyPaths:
    design: Path
    results: Path

    @property
    def runs(self) -> Path:
        return self.results.with_name(f"{self.results.stem}.runs")


def study_paths(
    spec: Spec, directory: Path | None = None, design: Path | None = None, results: Path | None = None
) -> StudyPaths:
    folder = directory or Path(spec.source.name).with_suffix(".out")
    return StudyPaths(design or folder / "design.csv", results or folder / "results.csv")


def meta_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}.meta.json")


def surrogate_path(folder: Path) -> Path:
    return folder / "fits" / "surrogate.npz"


def history_path(design: Path) -> Path:
    return design.with_name(f"{design.stem}.history.jsonl")
