"""Plain samples in which no input is aliased with others."""

import numpy as np
import pytest
from scipy.stats import qmc

import sensa
from sensa.designs import building
from sensa.methods.common.aliasing import aliasing, unaliased_sobol
from sensa.methods.common.samplers import unit_points


def test_aliasing_is_the_correlation_with_a_product():
    u = np.random.default_rng(0).random((20_000, 3))
    assert aliasing(u) < 0.03
    product = (u[:, 0] - 0.5) * (u[:, 1] - 0.5)
    u[:, 2] = (product.argsort().argsort() + 0.5) / len(u)
    assert aliasing(u) == pytest.approx(np.corrcoef(product, u[:, 2])[0, 1], abs=0.02)


@pytest.mark.parametrize(("inputs", "runs"), [(12, 112), (20, 64), (50, 110)])
def test_a_short_sample_is_about_as_free_of_aliasing_as_a_latin_hypercube(inputs, runs):
    def typical(draw):
        return np.mean([aliasing(draw(seed)) for seed in range(4)])

    hypercube = typical(lambda seed: qmc.LatinHypercube(inputs, rng=seed).random(runs))
    assert typical(lambda seed: unaliased_sobol(inputs, runs, seed)) < hypercube + 0.1
    assert typical(lambda seed: unit_points("sobol", inputs, [runs], seed)) > hypercube + 0.2


def test_every_column_is_stratified_and_a_longer_sample_begins_with_a_shorter():
    u = unaliased_sobol(30, 4096, 1)
    assert np.array_equal(u[:110], unaliased_sobol(30, 110, 1))
    for size in (16, 128, 4096):
        assert (np.sort((u[:size] * size).astype(int), axis=0) == np.arange(size)[:, None]).all()


def test_a_design_of_the_first_revision_goes_on_in_the_plain_sequence():
    inputs = {f"x{i}": {"dist": "uniform", "min": 0, "max": 1} for i in range(12)}
    spec = sensa.load_spec({"inputs": inputs, "method": {"name": "surrogate", "n": 20, "seed": 3}})
    old = building.extended(spec, building.new_design(spec, revision=1), 40)
    assert np.allclose(old.values, qmc.Sobol(12, rng=np.random.default_rng(3)).random(64)[:40])
    assert np.allclose(
        building.extended(spec, building.new_design(spec, revision=2), 40).values, unaliased_sobol(12, 40, 3)
    )
