"""Which differences between the last lines of two runs count."""

import pytest

from sensa.runner.process.endings import EndingReader


def difference(text, usual):
    reader = EndingReader((), (), is_batch=False)
    odd, plain = (reader.read(bytearray(lines.encode()), bytearray(), [], "") for lines in (text, usual))
    return odd.difference_from(plain)


@pytest.mark.parametrize(
    "text, usual",
    [
        ("step 50 diverged\ny = 1", "step 12 converged\ny = 2"),
        ("Solver v2.1 not converged\ny = 1", "Solver v2.1 converged\ny = 2"),
        ("WARNING: no convergence\nWriting results\ny = 1\nDone", "Writing results\ny = 2\nDone"),
    ],
)
def test_other_words_count(text, usual):
    assert difference(text, usual)


@pytest.mark.parametrize(
    "text, usual", [("1 iteration\ny = 1", "12 iterations\ny = 2"), ("took 980 ms, 3 KiB", "took 1.2 min, 2 MiB")]
)
def test_units_and_plurals_do_not(text, usual):
    assert not difference(text, usual)
