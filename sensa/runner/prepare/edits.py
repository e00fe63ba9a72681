"""`model.edit`: copies of the user's own files, with some values set and all else as it was."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from sensa.runner.integrity.model_files import model_of, named_paths
from sensa.runner.prepare.edit_plan import plan_edits
from sensa.runner.prepare.edited_file import EditedFile
from sensa.spec.schema import Spec

__all__ = ["EditedFile", "edited_files"]


def edited_files(spec: Spec, copies: dict[str, Path], links: dict[str, Path]) -> dict[str, EditedFile]:
    """Return the files by their paths in a run's folder. One that is also copied or linked is edited there too."""
    model = model_of(spec)
    files: dict[str, EditedFile] = {}
    for file, name in model.edited_names.items():
        source = _source(spec, file, copies | links)
        edited = plan_edits(spec, file, source)
        for target in dict.fromkeys([name, *_places_of(source, copies | links)]):
            _check_target(spec, file, target, links, [*files, *map(os.path.normpath, model.templates)])
            files[target] = edited
        _check_not_bypassed(spec, file, source)
    return files


def _source(spec: Spec, file: str, brought: dict[str, Path]) -> Path:
    """Return the file that `copy` or `link` brings under this name, or else the one relative to the spec."""
    first, *rest = Path(file).parts or (file,)
    if first in brought and brought[first].joinpath(*rest).exists():
        return brought[first].joinpath(*rest)
    return spec.path_of(file)


def _places_of(source: Path, brought: dict[str, Path]) -> Iterator[str]:
    source = Path(os.path.abspath(source))
    for name, path in brought.items():
        if source.is_relative_to(os.path.abspath(path)):
            yield str(name / source.relative_to(os.path.abspath(path)))


def _check_target(spec: Spec, file: str, target: str, links: Collection[str], taken: list[str]) -> None:
    folder, _, inside = target.partition("/")
    if inside and folder in links:
        message = f"{folder} is linked, so this would change your own file; move {folder} from link to copy"
        raise spec.source.error(("model", "edit", file), message)
    if target in taken:
        message = f"{target} would be written twice; name it once under templates and edit"
        raise spec.source.error(("model", "edit", file), message)


def _check_not_bypassed(spec: Spec, file: str, source: Path) -> None:
    """Refuse a command that names the user's own file by another path, as it would run the same case every time."""
    model = model_of(spec)
    name = model.edited_names[file]
    through_spec_dir = f"{{spec_dir}}/{os.path.relpath(source, spec.source.folder)}"
    paths = [path for path in named_paths(spec) if path != name and path.startswith(("/", "../"))]
    originals = [path for path in paths if os.path.realpath(spec.path_of(path)) == os.path.realpath(source)]
    if through_spec_dir in str([model.steps, model.env]):
        originals.append(through_spec_dir)
    if originals:
        message = (
            f"the model is given {originals[0]}, which is your own file and not the edited copy; write {name} there"
        )
        raise spec.source.error(("model", "edit", file), message)
