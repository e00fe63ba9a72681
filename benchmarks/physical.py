"""Physical models with switches, limits and long tails, on which the surrogate method is tuned."""

import numpy as np
from scipy import special

from benchmarks.functions import Model, gridded, lognormal, normal, switching, triangular, uniform


def pipe_friction(speed, diameter, density, viscosity, length, roughness):
    """The head lost in a pipe. The friction factor jumps where the flow turns turbulent."""
    reynolds = density * speed * diameter / viscosity
    turbulent = 0.25 / np.log10(roughness / (3.7 * diameter) + 5.74 / reynolds**0.9) ** 2
    return np.where(reynolds < 2300, 64 / reynolds, turbulent) * length / diameter * speed**2 / 19.62


def column_strength(modulus, strength, length, width, depth, fixity):
    """A column fails by buckling or by yielding, whichever takes less load."""
    buckling = np.pi**2 * modulus * width * depth**3 / 12 / (fixity * length) ** 2
    return np.minimum(buckling, strength * width * depth)


def tank_overflow(rain, area, runoff, capacity, pump, hours, _):
    return np.maximum(rain * area * runoff - capacity - pump * hours, 0)


def epidemic_size(contacts, transmission, duration, immune, people):
    """The final size of an SIR epidemic, which is 0 below a reproduction number of 1."""
    reproduction = np.maximum(contacts * transmission * duration * (1 - immune), 1 + 1e-6)
    return people * (1 - immune) * (1 + special.lambertw(-reproduction * np.exp(-reproduction)).real / reproduction)


def heat_pump(outside, setpoint, leakage, efficiency, price, _):
    """The cost of heating. Below -3 degrees a resistance heater takes over."""
    performance = np.where(outside < -3, 1.0, efficiency * (273 + setpoint) / (setpoint + 15 - outside))
    return price * leakage * (setpoint - outside) / performance


def insured_loss(value, damage, surge, deductible, limit):
    return np.clip(value * damage * surge - deductible, 0, limit)


def tariff(base, growth, peak, threshold, rate, penalty):
    """An energy bill, with a penalty that is due only if both the demand and its peak are high."""
    demand = base * (1 + growth) ** 5
    return rate * demand + penalty * ((demand > threshold) & (peak > 1.4))


def fatigue_damage(load, area, notch, strength, cycles):
    return cycles * (notch * load / area / strength) ** 3.5


PHYSICAL = {
    "pipe friction": switching(
        pipe_friction,
        [
            uniform(0.06, 0.14),
            uniform(0.02, 0.03),
            normal(998, 5),
            lognormal(0.2, 1e-3),
            uniform(9, 11),
            uniform(0, 3e-4),
        ],
    ),
    "column strength": switching(
        column_strength,
        [
            normal(2e5, 1e4),
            lognormal(0.1, 300),
            uniform(900, 1500),
            normal(60, 2),
            normal(40, 2),
            triangular(0.6, 0.7, 1),
        ],
    ),
    "tank overflow": switching(
        tank_overflow,
        [
            lognormal(0.35, 30),
            uniform(8, 12),
            uniform(0.5, 0.9),
            uniform(100, 160),
            uniform(10, 30),
            uniform(2, 5),
            uniform(),
        ],
    ),
    "epidemic size": switching(
        epidemic_size, [uniform(5, 15), uniform(0.02, 0.05), triangular(3, 5, 8), uniform(0, 0.4), normal(1e4, 500)]
    ),
    "heat pump": switching(
        heat_pump,
        [normal(1, 5), uniform(18, 22), lognormal(0.25, 200), uniform(0.3, 0.5), uniform(0.2, 0.4), uniform()],
    ),
    "insured loss": switching(
        insured_loss, [lognormal(0.4, 100), uniform(0.1, 0.6), lognormal(0.2), uniform(10, 25), uniform(30, 45)]
    ),
    "tariff": switching(
        tariff,
        [normal(100, 10), uniform(0, 0.06), uniform(1, 2), uniform(105, 125), uniform(0.9, 1.1), uniform(40, 60)],
    ),
    "corner jump": switching(lambda a, b, c, d, *_: a + 0.5 * b + 3 * (c + d > 1.6), [uniform()] * 6),
    "fatigue damage": Model(
        fatigue_damage,
        [lognormal(0.2), normal(1, 0.03), uniform(1.5, 2), lognormal(0.1, 3), lognormal(0.3)],
        gridded(*[14] * 5),
    ),
}
