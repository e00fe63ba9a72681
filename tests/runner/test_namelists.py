"""Namelists, against gfortran's own reading of generated files."""

import itertools
import random
import shutil
import subprocess

import pytest

from sensa.text.decks import parse_deck
from sensa.text.decks.paths import leaves
from sensa.text.decks.tree import DeckError
from sensa.text.decks.verification import Verifier, joined

pytest.importorskip("f90nml")

PROGRAM = """
type layer; character(8) :: name = ''; real :: d = -1; logical :: on = .false.; real :: e = -1; end type
type pair; real :: u = -1, v = -1; end type
type bed; real :: w(3) = -1; end type
real :: x, k(6), z(-1:3), a(3, 2); character(20) :: note; logical :: on
type(layer) :: s(3); type(pair) :: p(3); type(bed) :: b(2); character(40) :: file
namelist /g/ x, k, z, a, s, p, b, note, on
do
  read (*, '(a)', iostat=io) file; if (io /= 0) exit
  x = -1; k = -1; z = -1; a = -1; s = layer(); p = pair(); b = bed()
  open (9, file=file); read (9, g, iostat=io); close (9)
  print '(i0, *(1x, f0.2))', io, x, k, z, a, s%d, s%e, p%u, p%v, b(1)%w, b(2)%w
end do
end
"""
# For each number that the program prints, the paths by which a user could name it.
ELEMENTS = [
    ["x"],
    *([f"k({i})"] for i in range(1, 7)),
    *([f"z({i})"] for i in range(-1, 4)),
    *([f"a({i},{j})"] for j in (1, 2) for i in (1, 2, 3)),
    *([f"s({i})%{name}", f"s({i})[{at}]"] for name, at in (("d", 1), ("e", 3)) for i in (1, 2, 3)),
    *([f"p({i})%{name}", f"p({i})[{at}]"] for name, at in (("u", 0), ("v", 1)) for i in (1, 2, 3)),
    *([f"b({i})%w({j})"] for i in (1, 2) for j in (1, 2, 3)),
]
# `#` is a number, and `@` a list of up to so many numbers, with repeat counts and nulls.
FORMS = [
    *("x = #", "X=#", "note = 'a/b, k = 1 !'", 'note = "it""s &end"', "on = T", "on = .false."),
    *("k = @6", "k(2) = @5", "k(4) = #", "K( 2:4 ) = @3", "k(:) = @6", "k(3:) = @4", "k(:3) = @3"),
    *("k(1:5:2) = @3", "k(6:2:-2) = @3", "z(-1:1) = @3", "z(0) = @3", "z(2) = #"),
    *("a = @6", "a(1,1) = @6", "a(2,2) = #", "a(:,2) = @3", "a(2,:) = @2", "a(1:2,1:2) = @4", "a(:,:) = @6"),
    *("s(1) = 'a', #, .true., #", "s(2) = 'b', #, F", "s(3) = , #, T, #", "s(2:3) = 'b', #, T, #, 'c', #, F, #"),
    *("s(2)%d = #", "s(1)%e = #", "s(1:3)%d = @3", "s(3)%name = 'c'", "S(2:3)%E = @2"),
    *("p(1) = #, # p(2) = #, #", "p(2:3) = #, #, #, #", "p(3)%v = #", "p(1:2)%u = @2"),
    *("b(1)%w = @3", "b(2)%w(2:3) = @2", "b(1:2)%w(3) = @2", "b(2)%w(1) = #"),
]


def generated(rng):
    numbers = (rng.choice(["{}.5", "{}.5d0", "{}5e-1", "+{}."]).format(n) for n in itertools.count(10))

    def some(most):
        items, left = [], rng.randint(1, most)
        while left:
            count = rng.choice([1, 1, 1, min(2, left), min(3, left)])
            is_null = count < left and rng.random() < 0.2
            items.append(f"{count}*" * (count > 1) + ("" if is_null else next(numbers)))
            left -= count
        has_nulls = any(not item or item.endswith("*") for item in items)
        return rng.choice([", ", ","] if has_nulls else [", ", " ", ",\n   ", "\n "]).join(items)

    lines = []
    for form in rng.sample(FORMS, rng.randint(2, 7)):
        form, _, most = form.partition("@")
        filled = "".join(next(numbers) if sign == "#" else sign for sign in form) + (some(int(most)) if most else "")
        lines.append(filled + rng.choice(["\n", ",\n", " ", ", ", " ! k = 1 /\n"]))
    opening, closing = rng.choice([("&g", "/"), ("&G", "&end"), ("$g", "$END")])
    return f"! &g k = 0\n&other k = 3.0 /\n{opening}\n {' '.join(lines)}\n{closing}\n"


def read_by_gfortran(folder, texts):
    for number, text in enumerate(texts):
        (folder / f"{number}.nml").write_text(text)
    names = "".join(f"{number}.nml\n" for number in range(len(texts)))
    printed = subprocess.run(["./a.out"], input=names, cwd=folder, capture_output=True, text=True, check=True).stdout
    rows = [line.split() for line in printed.splitlines()]
    return [list(map(float, numbers)) if status == "0" else None for status, *numbers in rows]


def value_named(deck, paths):
    for path in paths:
        try:
            return deck.find(f"g.{path}")
        except DeckError:
            continue
    return None


@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")
def test_an_edit_changes_just_the_named_element_or_is_refused(tmp_path, files=150):
    (tmp_path / "p.f90").write_text(PROGRAM)
    subprocess.run(["gfortran", "p.f90"], cwd=tmp_path, check=True)
    rng = random.Random(1)
    texts = [generated(rng) for _ in range(files)]
    cases, refused = [], 0
    for text, before in zip(texts, read_by_gfortran(tmp_path, texts), strict=True):
        if before is None:  # gfortran refuses some valid forms
            continue
        deck = parse_deck(text, "namelist")
        in_order = sorted((value for _, value in leaves(deck.tree)), key=lambda value: (value.start, value.copy))
        verifier = Verifier(deck, in_order)
        assert len(verifier.originals) == 2 and not list(verifier.misplaced()), text
        for element, paths in enumerate(ELEMENTS):
            if value := value_named(deck, paths):
                expected = [*before[:element], 7.25, *before[element + 1 :]]
                cases.append((joined(deck.around([value]), [value.spell("7.25")]), expected, paths[0]))
            else:
                refused += before[element] != -1
    for (text, expected, path), after in zip(cases, read_by_gfortran(tmp_path, [c[0] for c in cases]), strict=True):
        assert after == expected, f"{path} in\n{text}"
    # The rest lie beyond the first column of `a`, whose shape is not in the file, or in records set in two ways.
    assert len(cases) > 4 * files and refused < 0.15 * len(cases), (refused, len(cases))


@pytest.mark.parametrize(
    ("group", "paths"),
    [
        ("sp(1) = 'a', 1.5\n sp(2) = 'b', 2.5", ["sp(1)[0]", "sp(1)[1]", "sp(2)[0]", "sp(2)[1]"]),
        ("k(1) = 1., 2.\n k(3) = 3., 4.", ["k(1)", "k(2)", "k(3)", "k(4)"]),
        ("file = 'sst', -1., .false.", ["file(1)", "file(2)", "file(3)"]),
        ("soil(2)%d = 2. soil(1)%d = 1.", ["soil(1).d", "soil(2).d"]),
        ("a = 1; b = 2\n# c = 3\n &", ["a", "b"]),
    ],
)
def test_the_elements_of_a_group(group, paths):
    assert [path for path, _ in leaves(parse_deck(f"&g\n {group}\n/\n", "namelist").tree["g"])] == paths


@pytest.mark.parametrize("unclear", ["k = 1, 2  k(0) = 5", "k(n) = 1", "k(1:2) = 'a', 1.5, 'b'", "k = 'a', 1  k%d = 2"])
def test_a_variable_that_cannot_be_followed_leaves_the_others_usable(unclear):
    deck = parse_deck(f"&g x = 1.5\n{unclear} /", "namelist")
    assert deck.find("g.x").text == "1.5"
    with pytest.raises(DeckError, match="cannot tell where g.k.1. is, as line 2"):
        deck.find("g.k(1)")


@pytest.mark.parametrize("value", ["$steps", "${steps}", "'open"])
def test_a_faulty_value_is_named_with_its_line(value):
    with pytest.raises(DeckError, match=value.strip("${}'")) as caught:
        parse_deck(f"&io\n rate = 2.5\n every = {value}\n/\n", "namelist")
    assert caught.value.line == 3
