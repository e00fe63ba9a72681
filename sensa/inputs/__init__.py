"""The joint distribution of the inputs: marginals, dependence and the maps from the unit cube."""
