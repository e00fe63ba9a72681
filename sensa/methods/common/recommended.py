"""The methods that the advice recommends, by their purpose. No code outside `methods` spells their names."""

FITTED = "surrogate"  # the most from few runs
SCREENING = "morris"  # for more inputs than a fit can take


def unfitted_method(has_dependence: bool) -> str:
    """Return the method that measures shares of the variance without a fit."""
    return "dependent" if has_dependence else "sobol"
