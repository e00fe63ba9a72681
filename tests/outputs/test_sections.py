"""Which part of a report a title introduces."""

import pytest

from tests.outputs.reading import assert_values, read, refusal

FLOODING = "Node Flooding\n=============\n{}\n\nOutfall Loading\n===============\nJ1 7.5\n"
JUNCTION = r"{after: Node Flooding, regex: 'J1 +(\S+)', default: 0}"
STRESS = r"{after: Stress, regex: 'max (\S+)'}"


@pytest.mark.parametrize(
    ("text", "rule", "expected"),
    [
        ("Stress\nmax 5\n\nShear Stress\nmax 7\n", STRESS.replace("regex", "until: Shear Stress, regex"), 5),
        ("Shear Stress\nmax 7\n\nStress\nmax 5\n", STRESS, 5),
        ("Stress\nmax 999\n\nStress (converged)\nmax 5\n", STRESS, 5),
        ("Stress:\nmax 999\n\nStress: converged\nmax 5\n", STRESS, 5),
        ("Stress\nmax 5\n\nStress\nmax 6\n", STRESS, 6),
        ("Mean Stress\nmax 5\n\nShear Stress\nmax 7\n", STRESS, 7),
        (FLOODING.format("No nodes were flooded."), JUNCTION, 0),
        (FLOODING.format("None.").replace("=", "-").replace("\n", "\r\n"), JUNCTION, 0),
        (FLOODING.format("\nNode Hours\n==========\nJ1 2.5"), JUNCTION, 2.5),
        (FLOODING.format("In hours.\n\nNode   Hours\n============\nJ1 2.5"), JUNCTION, 2.5),
    ],
)
def test_the_answer_comes_from_the_titles_own_part(text, rule, expected):
    assert_values(read(text, rule), expected)


@pytest.mark.parametrize("later", ["Shear Stress", "Final Stress", "** Stress Concentration **"])
def test_a_later_and_longer_title_is_not_guessed_at(later):
    assert later in refusal(f"** Stress **\nmax 5\n\n{later}\nmax 7\n", STRESS)
