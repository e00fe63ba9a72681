"""Models that took no part in designing or calibrating the surrogate method. Tests and tuning must not use them.

Once their results have guided a change, they are tuning models: move them there, and draw new ones.
"""

import numpy as np
from scipy import stats

from benchmarks import generated
from benchmarks.functions import Model, gridded, lognormal, normal, switching, triangular, uniform

NUMBERS = (200, 201, 202, 203, 204, 205, 207, 208, 209, 210, 211, 213, 214, 218, 219)  # none has 40 inputs
_FLOW = {"dist": "gumbel", "loc": 1500, "scale": 450}, stats.gumbel_r(1500, 450)
_WIND = {"dist": "weibull", "shape": 2, "scale": 11}, stats.weibull_min(2, scale=11)


def dike_cost(flow, friction, downstream, upstream, dike, bank, length, width):
    """The yearly cost of a river dike and its floods, after Iooss and Lemaitre (2015)."""
    depth = (np.maximum(flow, 0) / (width * friction * np.sqrt((upstream - downstream) / length))) ** 0.6
    overflow = np.minimum(downstream + depth - dike - bank, -1e-3)
    return 0.2 + 0.8 * (1 - np.exp(-1000 / overflow**4)) + np.maximum(dike, 8) / 20


def wind_turbine(wind, density, radius, efficiency, rated, cut_out):
    power = np.minimum(0.5 * density * np.pi * radius**2 * efficiency * wind**3, rated)
    return np.where((wind > 3.5) & (wind < cut_out), power, 0.0)


def storm_runoff(rain, curve_number, abstraction, area):
    """The SCS curve number method: there is no runoff until the rain exceeds the initial abstraction."""
    storage = 25_400 / curve_number - 254
    excess = np.maximum(rain - abstraction * storage, 0)
    return area * excess**2 / (excess + storage)


def sliding_block(force, mass, slope, static, kinetic_share, _):
    """The acceleration of a block that is pushed down a slope, which jumps when static friction gives way."""
    drive, grip = force / mass + 9.81 * np.sin(slope), static * 9.81 * np.cos(slope)
    return np.where(drive > grip, drive - kinetic_share * grip, 0.0)


def crop_yield(water, nitrogen, light, uptake, potential, pests):
    """Liebig's law: the scarcest resource sets the yield."""
    limits = water / 500, uptake * nitrogen / (60 + uptake * nitrogen) * 1.5, 1 - np.exp(-light / 8)
    return potential * (1 - pests) * np.minimum.reduce(np.broadcast_arrays(*limits))


def planet_temperature(sunlight, warm_albedo, icy_albedo, emissivity, forcing):
    """An energy balance that tips into a frozen state if the warm one would be below 283 K."""
    warm, icy = (
        ((sunlight * (1 - albedo) / 4 + forcing) / (5.67e-8 * emissivity)) ** 0.25
        for albedo in (warm_albedo, icy_albedo)
    )
    return np.where(warm > 283, warm, icy)


def relief_valve(pressure, setting, area, temperature, discharge, leak, _):
    """The flow of gas from a vessel: a small leak, and a choked flow once the valve opens."""
    return (leak + discharge * area * (pressure > setting)) * pressure / np.sqrt(temperature)


def resonance(mass, stiffness, damping, frequency, force):
    return force / np.hypot(stiffness - mass * frequency**2, damping * frequency)


def crack_life(initial, stress, coefficient, toughness, geometry):
    """The cycles until a crack is critical, by Paris's law with an exponent of 3."""
    critical = (toughness / (geometry * stress)) ** 2 / np.pi
    return 2 * (initial**-0.5 - critical**-0.5) / (coefficient * (geometry * stress * np.sqrt(np.pi)) ** 3)


def queue_wait(arrivals, service, arrival_variation, service_variation):
    """Kingman's formula, which grows without limit as the server nears full use."""
    use = arrivals * service
    return use / (1 - use) * (arrival_variation**2 + service_variation**2) / 2 * service


_RIVER = [triangular(49, 50, 51), triangular(54, 55, 56), uniform(7, 9), triangular(55, 55.5, 56)]
HELD_OUT = {generated.name_of(number): generated.generated(number) for number in NUMBERS} | {
    "dike cost": switching(
        dike_cost, [_FLOW, triangular(15, 30, 45), *_RIVER, triangular(4990, 5000, 5010), triangular(295, 300, 305)]
    ),
    "wind turbine": switching(
        wind_turbine,
        [_WIND, normal(1.22, 0.04), uniform(38, 44), uniform(0.35, 0.48), uniform(1.8e6, 2.4e6), uniform(18, 22)],
    ),
    "storm runoff": switching(storm_runoff, [lognormal(0.5, 30), uniform(55, 85), uniform(0.1, 0.3), normal(10, 1)]),
    "sliding block": switching(
        sliding_block,
        [uniform(10, 40), normal(10, 1), uniform(0.1, 0.35), uniform(0.3, 0.6), uniform(0.5, 0.8), uniform()],
    ),
    "crop yield": switching(
        crop_yield,
        [normal(450, 80), uniform(80, 220), uniform(10, 22), uniform(0.4, 0.8), normal(10, 0.6), uniform(0, 0.15)],
    ),
    "planet temperature": switching(
        planet_temperature,
        [normal(1361, 20), uniform(0.27, 0.35), uniform(0.5, 0.65), uniform(0.59, 0.66), uniform(0, 8)],
    ),
    "relief valve": switching(
        relief_valve,
        [
            lognormal(0.15, 9),
            normal(10, 0.4),
            uniform(0.8, 1.2),
            uniform(280, 400),
            uniform(0.6, 0.9),
            uniform(0, 0.3),
            uniform(),
        ],
    ),
    "resonance": Model(
        resonance,
        [uniform(0.9, 1.1), uniform(0.85, 1.15), uniform(0.08, 0.2), uniform(0.6, 1.1), lognormal(0.2)],
        gridded(20, 28, 10, 70, 6),
    ),
    "crack life": Model(
        crack_life,
        [lognormal(0.5, 5e-4), lognormal(0.2, 100), lognormal(0.4, 1e-11), normal(60, 5), uniform(1, 1.25)],
        gridded(*[14] * 5),
    ),
    "queue wait": Model(
        queue_wait, [uniform(0.5, 0.9), uniform(0.7, 1.08), lognormal(0.25), lognormal(0.25)], gridded(50, 50, 12, 12)
    ),
}
