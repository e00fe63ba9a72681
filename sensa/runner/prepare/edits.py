"""`model.edit`: copies of the user's own files, with some values set and all else as it was."""

import itertools
import os
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

from sensa.errors import AttemptError, SensaError, SpecError, SpecProblem
from sensa.runner.integrity.model_files import model_of, named_paths
from sensa.runner.prepare.placeholders import Lookup, fill
from sensa.spec.placeholders import Pieces
from sensa.spec.schema import Spec
from sensa.text.decks import Deck, read_deck
from sensa.text.decks.spelling import NUMBER, SpellingError
from sensa.text.decks.tree import DeckError, Value


@dataclass(frozen=True)
class Setting:
    path: str
    pieces: Pieces
    spell: Callable[[str], str]
    replaces_number: bool

    def filled(self, lookup: Lookup) -> str:
        try:
            return self.spell(fill(self.pieces, lookup))
        except SpellingError as error:
            raise AttemptError(f"cannot set {self.path}: {error}") from None


@dataclass(frozen=True)
class EditedFile:
    """The file is parsed once. A run only joins text, so it needs no parser and cannot disturb the rest."""

    source: Path
    original: str  # its text
    kept: list[str]  # the text before, between and after the settings
    settings: list[Setting]
    encoding: str
    is_executable: bool = False

    @property
    def pieces(self) -> Pieces:
        """Those of the settings, with a line break between one and the next."""
        return tuple(piece for setting in self.settings for piece in (*setting.pieces, "\n"))

    def filled(self, lookup: Lookup) -> str:
        """The file's text for one run."""
        values = [setting.filled(lookup) for setting in self.settings]
        return "".join(kept + value for kept, value in zip(self.kept, [*values, ""], strict=True))


def edited_files(spec: Spec, copies: dict[str, Path], links: dict[str, Path]) -> dict[str, EditedFile]:
    """The files by their paths in a run's folder. One that is also copied or linked is edited there too."""
    model = model_of(spec)
    files: dict[str, EditedFile] = {}
    for file, name in model.edited_names.items():
        source = _source(spec, file, copies | links)
        edited = _edited(spec, file, source)
        for target in dict.fromkeys([name, *_places_of(source, copies | links)]):
            _check_target(spec, file, target, links, [*files, *map(os.path.normpath, model.templates)])
            files[target] = edited
        _check_not_bypassed(spec, file, source)
    return files


def _source(spec: Spec, file: str, brought: dict[str, Path]) -> Path:
    """The file that `copy` or `link` brings under this name, or else the one relative to the spec."""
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
    """A command that names the user's own file by another path would run the same case every time."""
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


def _edited(spec: Spec, file: str, source: Path) -> EditedFile:
    model = model_of(spec)
    try:
        deck = read_deck(source)
    except SensaError as error:
        raise spec.source.error(("model", "edit", file), str(error)) from None
    places = _places(spec, file, deck)
    settings = [
        Setting(path, model.pieces(model.edit[file][path], spec.columns), at.spell, bool(NUMBER.fullmatch(at.text)))
        for path, at in places
    ]
    kept = deck.around([at for _, at in places])
    return EditedFile(source, deck.mark + deck.text, kept, settings, deck.encoding)


def _places(spec: Spec, file: str, deck: Deck) -> list[tuple[str, Value]]:
    """Each path with its value, in the file's order. All faulty paths are reported at once."""
    places: list[tuple[str, Value]] = []
    problems: list[SpecProblem] = []
    for path in model_of(spec).edit[file]:
        try:
            places.append((path, deck.find(path)))
        except DeckError as error:
            problems.append(spec.source.problem(("model", "edit", file, path), str(error)))
    places.sort(key=lambda place: (place[1].start, place[1].copy))
    for (earlier, first), (path, second) in itertools.pairwise(places):
        if first == second or (second.start < first.end and first.copies == 1):
            problems.append(spec.source.problem(("model", "edit", file, path), f"{earlier} sets this too; keep one"))
    if problems:
        raise SpecError(problems)
    return places
