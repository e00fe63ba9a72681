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


def parts(*titles):
    return "".join(f"{title}\ny = {900 - number}\ny = {400 + number}\n\n" for number, title in enumerate(titles))


PEAK = r"{after: Results, regex: 'y = (\S+)', reduce: max}"


@pytest.mark.parametrize(
    ("text", "rule", "warns"),
    [
        (parts("Stage 1", "Stage 2"), "[y]", True),
        (parts("=== Heating ===", "=== Cooling ==="), r"{regex: 'y = (\S+)'}", True),
        (parts("Load case 1: wind", "Load case 2: snow"), "{pick: last}", False),
        (parts("Heating\n-------", "Cooling\n-------"), "[y]", True),
        (parts("Heating\n-------", "Cooling\n-------"), "{reduce: max}", False),
        (parts("Heating\n-------", "Cooling\n-------"), "{after: Heating}", False),
        (parts("--- Time step 1 ---", "--- Time step 2 ---"), "[y]", False),
        (parts("--- Step 1 ---", "--- Step 2 ---", "--- Summary ---"), "[y]", False),
        (parts("** Initial state **", "** At the end **"), "[y]", False),
        (parts("** Solving **", "** Final values **"), "[y]", False),
        ("Stage 1\nenergy = 5\nStage 2\ny = 3\n", "[y]", False),
        ("Stage 1\ny = [1, 9]\nStage 2\ny = [1, 2]\n", "{reduce: max}", True),
        ("y = 9\ny = 5\ny = 4\nAufheizen\ny = 50\ny = 51\n", "[y]", True),
        ("y = 9\ny = 5\ny = 4\nwriting a checkpoint\ny = 3.5\ny = 3.4\n", "[y]", False),
        ("Time 1\ny = 5\ny = 4\nTime 2\ny = 50\ny = 51\n", "[y]", False),
        ("it 1 y = 8\nit 2 y = 7\nit 1 y = 9\nit 2 y = 6\n", r"{regex: 'y = (\S+)'}", True),
        ("t 0.1\nit 1 y = 8\nit 2 y = 7\nt 0.2\nit 1 y = 9\nit 2 y = 6\n", r"{regex: 'y = (\S+)'}", False),
        (parts("Results", "Results"), PEAK, True),
        (parts("Results", "Results"), "{after: Results}", False),
        ("Results\ny = 1\nResults\ny = 1\n", PEAK, False),
        (parts("Mean Stress", "Shear Stress"), "{after: Stress}", True),
        (parts("STEP 1", "STEP 2", "STEP 2", "STEP 3"), "{after: STEP 2}", False),
        (parts("STEP 1", "STEP 2", "STEP 1", "STEP 2"), "{after: STEP 2}", True),
        ("Results\nt q\n0 9\n1 8\n\nResults\nt q\n2 4\n3 5\n", "{after: Results, column: q, reduce: max}", True),
    ],
)
def test_a_warning_says_where_one_of_several_stages_is_read(text, rule, warns):
    assert [warning.code for warning in read(text, rule).warnings] == ["several-stages"] * warns
