"""The number that is read is the whole of the model's answer."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.outputs.reading import NAN, assert_values, read, refusal


@pytest.mark.parametrize(
    ("text", "regex", "expected"),
    [
        ("mass 1.5e-05 kg", r"([\d.]+) kg", 1.5e-5),
        ("mass -3.2 kg", r"([\d.]+) kg", -3.2),
        ("mass \u22123.2 kg", r"([\d.]+) kg", -3.2),
        ("y = -12.5e3", r"y.*(\d+\.\d+)", -12500),
        ("y = -.5", r"(\d+)$", -0.5),
        ("y = 1.5D+03", r"y = ([-\d.e]+)", 1500),
        ("y = 1.2345", r"y = (\d\.\d{2})", 1.2345),
        ("y = 12345", r"y = (\d{1,3})", 12345),
        ("E = 1.5eV", r"E = ([\d.]+)", 1.5),
        ("7,2,3", r"^(\d+),", 7),
        ("node-12", r"(\d+)", 12),
        ("step = 12/100", r"step = (\d+)/", 12),
        ("12.34556.789", r"^(\d+\.\d{3})", 12.345),
        ("  1.2345100", r"^(.{8})", 1.2345),
        ("y=1.5\ny=-2.5", r"y=([\d.]+)", -2.5),
        ("y=1.5\ny=2", r"y=(\d+\.\d+)", 2),
        ("y =  1.5\ny = -2.5", r"y =  ([\d.]+)", -2.5),
        ("max 1.5\nmax 100 steps", r"max (\d+\.\d+)", 1.5),
        ("y = 2.5\nenergy = 0.01", r"y\s*=\s*(\S+)", 2.5),
        ("a = 7.5\nInputs were\na = 0.1235", r"a = (\S+)", 7.5),
        ("a = 0.1235", r"a = (\S+)", 0.1235),
        ("Stress = 4", r"tress = (\S+)", 4),
    ],
)
def test_a_regex_takes_the_whole_of_the_last_number(text, regex, expected):
    assert_values(read(text + "\n", f"{{regex: '{regex}'}}"), expected)


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False, width=32), min_size=1, max_size=3),
    st.sampled_from(["{!r}", "{:g}", "{:.3e}", "{:12.4f}", "{:+.2E}", "{:.0f}"]),
    st.sampled_from([r"y = *([\d.]+)", r"y =\s*(\d+)", r"y.*?(-?\d+\.?\d*)", r"(\d+) kg", r"y =.*(\d)"]),
)
def test_a_careless_regex_still_gives_the_last_number(iterates, form, regex):
    words = [form.format(value) for value in iterates]
    text = "".join(f"y = {word} kg\n" for word in words)
    assert read(text, f"{{regex: '{regex}'}}") == {"y": float(words[-1])}


@pytest.mark.parametrize("rule", ["[y]", r"{regex: 'y = ([\d.]+)'}"])
@pytest.mark.parametrize(
    "word",
    ["3,14E-05", "1,234.5", "1 234.5", "1_000", "1/3", "1:30", "1.5+2j", "1.5 x 10^3", "4.7k", "3*2.5e", "*****", ""],
)
def test_what_cannot_be_read_whole_fails_and_no_iterate_stands_in(word, rule):
    assert "cannot read standard output" in refusal(f"y = 5\ny = {word}\n", rule)


def test_the_remedies_for_commas_and_scale_factors_work():
    assert "numbers: comma" in refusal("y = 3,14E-05", "[y]")
    assert_values(read("y = 3,14E-05", r"{regex: 'y = ([\d.]+)', numbers: comma}"), 3.14e-5)
    assert "numbers: thousands" in refusal("y = 1,234.5", "[y]")
    assert_values(read("y = 1,234.5", "{numbers: thousands}"), 1234.5)
    assert "numbers: spice" in refusal("y = 4.7k", "[y]")
    assert_values(read("y = 4.7kOhm\nz = 2Meg", "{y: {numbers: spice}, z: {numbers: spice}}"), [4700, 2e6])


@pytest.mark.parametrize(
    ("text", "outputs", "expected"),
    [
        ("y = 2\nY = 1", "[y]", 2),
        ("y = 2\nZ = 1\nY = 5", "[y, z]", [2, 1]),
        ("A = 0.7\na = 0.123456789", "[A]", 0.7),
        ("a = 0.123\n7.5", "[a]", 7.5),
        ("b = 0.5\n7.5", "[B]", 7.5),
        ("y = 1 (initial guess)\n7.5", "[y]", 7.5),
        ("y = 5\ny = 4\nfinal y = 3", "[y]", 3),
        ("y = 5\nconverged after 3 iterations, y = 3", "[y]", 3),
        ("iter 1 y = 5\niter 2 y = 4", "[y]", 4),
        ("iter 1 y = 5.0\niter 2 y = 3.1\n3.14159", "[y]", 3.14159),
        ("y = 3\nmax y = 7\nWarning: y = 99 is high", "[y]", 3),
        ('{"y": 5}\ny = 3', "[y]", 3),
        ("y = 5\n\x1b[32my = 3\x1b[0m", "[y]", 3),
        ("y = 5\ny =\n\n   3.5000", "[y]", 3.5),
        ("y = 3\ny(0) = 1", "[y]", 3),
        ("y (m/s): 3", "[y]", 3),
        ("Cl = 0.2\nCl(f) = 0.15", "[Cl]", 0.2),
        ("vmax = 9.9e-01 at= 5e-03", "[vmax]", 0.99),
        ("y = 3\n  1 2 3\n  4 5 6", "[y]", 3),
        ("y = [1. 2.\n 3.]", "[y]", [1, 2, 3]),
        (" y(1) = 3\n y(2) = 4", "[y]", [3, 4]),
        ("&RES\n Y= 2*1.5 , 3.0 ,\n  4.0 ,\n Z= 1.0E-005,\n /", "[y, z]", [1.5, 1.5, 3, 4, 1e-5]),
        ("[1] 3.5", "[y]", 3.5),
        ('[1] "y = 1e+05"', "[y]", 1e5),
        ("$y\n[1] 1.5\n\n$z\n[1] NA", "[y, z]", [1.5, NAN]),
        ("    y     z\n1.5e+00 2e-09", "[z, y]", [2e-9, 1.5]),
        ("{'y': np.float64(5.0), 'z': nan}", "[y, z]", [5, NAN]),
    ],
)
def test_the_answer_is_told_from_echoes_and_iterates(text, outputs, expected):
    assert_values(read(text + "\n", outputs), expected)


@pytest.mark.parametrize(
    ("text", "outputs"),
    [
        ("a = 0.123456789\nsolving", "[a]"),
        ("b = 0.9\nb = 0.6\nb = 0.5", "[b]"),
        ("b = 0.9\nb = 0.6\nb = 0.5", r"{regex: 'b = (\S+)'}"),
        ("T = 300\n7.5", "[t]"),
        ("y = 5\ny = 4\n3.1", "[y]"),
        ("y = 5\noptimal y = 3", "[y]"),
        ("y = 5\nfinal y = *****", "[y]"),
        ("average(outlet) of p = 4.5\naverage(inlet) of p = 7.5", "[p]"),
        ('{"y": 5}\n{"y": 3', "[y]"),
        ('{"y": 5}\nresult: {"y": 3}', "[y]"),
        ("[1] 3.5", "[y, z]"),
    ],
)
def test_a_doubtful_answer_fails(text, outputs):
    assert "cannot read standard output" in refusal(text + "\n", outputs)


REPORT = """
  *************
  Node Flooding
  *************
  J1   0.63

  ***************
  Outfall Loading
  ***************
  O1   98.89
"""


@pytest.mark.parametrize(
    ("text", "rule", "expected"),
    [
        ("STEP 1\nmax 1\nSTEP  2\nmax 5\nmax 2\nSTEP 20\nmax 3", r"{after: STEP 2, regex: 'max (\S+)'}", 2),
        ("STEP 2\nSTEP 3\nmax 3", r"{after: STEP 2, regex: 'max (\S+)', default: 0}", 0),
        ("Depths\nJ1 2\nInflows\nJ1 522", r"{after: Depths, regex: 'J1 (\S+)'}", 2),
        ("Solving\niter 1\ny = 5\niter 2\ny = 3", "{after: Solving}", 3),
        ("A\ny = 1\nthen\ny = 2\nB\ny = 3", "{after: A, until: B}", 2),
        ("Peak flow (L/s) .....  3.5 approx\n42", "{after: Peak flow (L/s)}", 3.5),
        ('{"y": 1}\nRESULTS\n{"y": 2}\nDEBUG\n{"y": 3}', "{after: RESULTS, json: y}", 2),
        (REPORT, r"{after: Node Flooding, regex: 'O1 +(\S+)', default: 0}", 0),
    ],
)
def test_after_keeps_to_its_part(text, rule, expected):
    assert_values(read(text + "\n", rule), expected)


def test_after_does_not_guess_between_iterates_and_later_parts():
    assert "until" in refusal("Solving\ny = 5\ny = 4\nChecking\ny = 3\n", "{after: Solving}")
    assert "'Summary'" in refusal("y = 5\n", "{after: Summary}")


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2))
def test_a_line_of_plain_numbers_reads_the_same_with_or_without_a_log(values):
    line = " ".join(map(repr, values)) + "\n"
    alone, logged = read(line, "[y, z]"), read("solving\n" + line, "[y, z]")
    assert alone == logged == dict(zip("yz", values, strict=True))
    assert alone.by_position and logged.by_position
