import numpy as np
import pytest
from scipy import stats

import sensa
from tests.helpers import NORMAL, UNIT, analysed, assert_all_near, unit_inputs

N = 16_384
SKEWED = {"a": {"dist": "lognormal", "mu_log": 0, "sigma_log": 0.5}, "b": {"dist": "exponential", "rate": 1}}


def drawn(spec, n=N):
    return sensa.sample(spec, n, method="given-data").to_frame()


@pytest.mark.parametrize("kind", ["spearman", "pearson", "gaussian"])
@pytest.mark.parametrize("asked", [0.7, -0.5])
def test_the_correlation_achieved_is_the_one_asked(kind, asked):
    x = drawn({"inputs": SKEWED, "correlations": {"kind": kind, "pairs": [["a", "b", asked]]}})
    x = x.apply(lambda column: stats.norm.ppf(column.rank() / (N + 1))) if kind == "gaussian" else x
    assert x.corr("spearman" if kind == "spearman" else "pearson").iloc[0, 1] == pytest.approx(asked, abs=1 / N**0.5)


def test_pairs_matrix_and_file_give_one_design(folder):
    folder.write("r.csv", ";c;a;b\nc;1;0;-0,25\na;0;1;0,5\nb;-0,25;0,5;1\n")
    folder.write("lower.csv", "a,b,c,name,note\n1,,,a,x\n0.5,1,,b,y\n0,-0.25,1,c,z\n")
    forms = [
        {"pairs": [["a", "b", 0.5], ["c", "b", -0.25]]},
        {"names": ["a", "b", "c"], "matrix": [[1, 0.5, 0], [0.5, 1, -0.25], [0, -0.25, 1]]},
        {"file": "r.csv"},
        {"file": "lower.csv"},
    ]
    assert (
        len(
            {
                sensa.sample(unit_inputs() | {"correlations": {"kind": "spearman"} | form}, 8).manifest.fingerprint
                for form in forms
            }
        )
        == 1
    )


def test_iman_conover_makes_a_small_sample_exact_and_keeps_frozen_columns():
    spec = {
        "inputs": dict.fromkeys("abc", NORMAL),
        "correlations": {"kind": "gaussian", "pairs": [["a", "b", 0.6]], "iman_conover": True},
    }
    design = sensa.sample(spec, 16)
    blocks = design.values.reshape(16, -1, 3)
    assert np.corrcoef(blocks[:, 0].T)[0, 1] == pytest.approx(0.6, abs=1e-12)
    assert (blocks[:, 2, 0] == blocks[:, 1, 0]).all()


def test_validate_shows_asked_beside_achieved(folder):
    folder.spec({"inputs": SKEWED, "correlations": {"kind": "spearman", "pairs": [["a", "b", 0.7]]}})
    line = next(line for line in folder.sensa("validate").stdout.splitlines() if "0.700" in line)
    assert float(line.split()[-1]) == pytest.approx(0.7, abs=1 / 32)


_WIDE = {"dist": "lognormal", "mu_log": 0, "sigma_log": 1}


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        (
            {"inputs": {"a": _WIDE, "b": _WIDE}, "correlations": {"kind": "pearson", "pairs": [["a", "b", -0.5]]}},
            f"between {-1 / np.e:.4f} and 1.0000",
        ),
        (
            {"correlations": {"kind": "gaussian", "pairs": [["a", "b", 0.9], ["a", "c", 0.9], ["c", "d", 0.1]]}},
            r"of a, b and c contradict(.|\n)*nearest valid",
        ),
        (
            {"correlations": {"kind": "gaussian", "pairs": [["a", "b", 0.5]]}, "method": {"name": "sobol"}},
            "assumes independent",
        ),
        ({"constraints": ["a + b <= 1"], "method": {"name": "morris"}}, "in one group"),
        ({"constraints": ["a * b > 2"]}, "no point satisfies"),
        ({"constraints": ["a * b + c * d < 1"]}, "use conditionals"),
        ({"constraints": ["a * b == 0.2"]}, "equality"),
    ],
)
def test_refusal(sections, expected):
    with pytest.raises(sensa.SpecError, match=expected):
        sensa.sample(unit_inputs("abcd") | sections)


@pytest.mark.parametrize("method", ["dependent", "shapley"])
@pytest.mark.parametrize(
    ("inputs", "rule"),
    [
        (dict.fromkeys("ab", NORMAL), "a ** 2 + b ** 2 >= 1"),
        (SKEWED | {"c": UNIT}, "a * b + c <= 1.5"),
        (dict.fromkeys("abcde", UNIT), "a + b + c + d + e <= 1"),
        (dict.fromkeys("abcd", NORMAL), "a <= b <= c <= d"),
    ],
)
def test_constrained_rows_hold_and_match_rejection_sampling(inputs, rule, method):
    n, design = 1024, sensa.sample({"inputs": inputs, "constraints": [rule]}, 1024, method=method)
    x, accepted = design.to_frame(), drawn({"inputs": inputs, "method": {"sampler": "random"}}, 2**18).query(rule)
    assert x.eval(rule).all()
    for position in range(design.manifest.block_rows):
        rows = x[position :: design.manifest.block_rows]
        for statistic in (*inputs, "a * b"):
            assert (
                stats.ks_2samp(rows.eval(statistic), accepted.eval(statistic)).statistic
                < 2.3 * (1 / n + 1 / len(accepted)) ** 0.5
            )


def test_a_boundary_along_the_grids_diagonal_is_not_moved():
    x = sensa.sample(unit_inputs() | {"constraints": ["a - b <= 0", "b - c <= 0"]}, 2**14, method="given-data").values
    # Order statistics of three uniforms. Half a cell's shift would move a's mean by 1 / (4 * 192).
    assert x.mean(axis=0) == pytest.approx([0.25, 0.5, 0.75], abs=1 / (12 * 192))


def test_fractions_that_sum_to_one_are_dirichlet():
    names = [f"f{i}" for i in range(8)]
    spec = unit_inputs(names) | {"constraints": [" + ".join(names) + " == 1"]}
    x = sensa.sample(spec, 1024).to_frame()
    assert np.allclose(x.sum(axis=1), 1) and stats.kstest(x.f7[::18], stats.beta(1, 7).cdf).statistic < 2 / 32


HOOK = """
from scipy.stats import norm

def conditional(given):
    return norm(0.6 * sum(given.values()), 0.8) if given else norm()

def cdf(name, x, given):
    return conditional(given).cdf(x)

def ppf(name, q, given):
    return conditional(given).ppf(q)
"""


def test_the_users_own_conditionals(folder):
    spec = {"inputs": dict.fromkeys("ab", NORMAL), "conditionals": {"inputs": ["a", "b"], "file": "hook.py"}}
    folder.write("hook.py", HOOK)
    assert_all_near(
        analysed(spec, lambda x: x["a"] + x["b"], 256), {("S1", "a"): 1.6**2 / 3.2, ("ST_ind", "b"): 0.64 / 3.2}, 0.02
    )
    folder.write("hook.py", HOOK.replace("0.8)", "0.3)"))
    with pytest.raises(sensa.SensaError, match="disagrees with the other conditionals"):
        sensa.sample(spec)
