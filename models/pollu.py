"""POLLU: the stiff chemistry of an air pollution model (Verwer 1994), 20 species in 25 reactions, after 60 minutes.

The inputs are the rate constants k1 to k25, and the starting concentrations NO_0, O3_0, ... in ppm.
"""

import csv
import sys

import numpy as np
from scipy.integrate import solve_ivp

REACTIONS = """
NO2 > NO O3P | NO O3 > NO2 | HO2 NO > NO2 OH | HCHO > HO2 HO2 CO | HCHO > CO |
HCHO OH > HO2 CO | ALD > MEO2 HO2 CO | ALD OH > C2O3 | C2O3 NO > NO2 MEO2 CO2 | C2O3 NO2 > PAN |
PAN > C2O3 NO2 | MEO2 NO > CH3O NO2 | CH3O > HCHO HO2 | NO2 OH > HNO3 | O3P > O3 |
O3 > O1D | O3 > O3P | O1D > OH OH | O1D > O3P | SO2 OH > SO4 HO2 |
NO3 > NO | NO3 > NO2 O3P | NO2 O3 > NO3 | NO3 NO2 > N2O5 | N2O5 > NO3 NO2
"""
OUTPUTS = ["NO2", "NO", "O3", "HNO3", "PAN"]

_SIDES = [[side.split() for side in reaction.split(">")] for reaction in REACTIONS.split("|")]
SPECIES = sorted({name for sides in _SIDES for side in sides for name in side})
_CHANGE = np.array([[made.count(name) - used.count(name) for used, made in _SIDES] for name in SPECIES], dtype=float)
# A reaction with one reactant takes a constant 1, placed after the species, as its second.
_FIRST, _SECOND = np.array([[*map(SPECIES.index, used), len(SPECIES)][:2] for used, _ in _SIDES]).T
_SLOTS = np.eye(len(SPECIES) + 1)[:, :-1]


def _slope(_, y, k):
    y = np.append(y, 1.0)
    return _CHANGE @ (k * y[_FIRST] * y[_SECOND])


def _jacobian(_, y, k):
    y = np.append(y, 1.0)
    return (_CHANGE * (k * y[_SECOND])) @ _SLOTS[_FIRST] + (_CHANGE * (k * y[_FIRST])) @ _SLOTS[_SECOND]


def concentrations(row):
    k = np.array([float(row[f"k{i}"]) for i in range(1, len(_SIDES) + 1)])
    start = [float(row.get(f"{name}_0", 0)) for name in SPECIES]
    solution = solve_ivp(
        _slope, (0, 60), start, "LSODA", args=(k,), jac=_jacobian, rtol=1e-8, atol=1e-14, first_step=1e-6
    )
    return dict(zip(SPECIES, solution.y[:, -1] if solution.success else np.full(len(SPECIES), np.nan), strict=True))


if __name__ == "__main__":
    print(*OUTPUTS, sep=",")
    for found in map(concentrations, csv.DictReader(sys.stdin)):
        print(*(found[name] for name in OUTPUTS), sep=",")
