"""A day at a walk-in clinic, simulated with SimPy. Times are in minutes."""

import math
import random

import simpy

OPEN_FOR = 480


def run(x):
    # Separate streams, so that a seed gives the same patients whatever the number of doctors.
    arrivals, visits = (random.Random(f"{stream} {x['seed']}") for stream in ("arrivals", "visits"))
    clinic = simpy.Environment()
    doctors = simpy.Resource(clinic, capacity=x["doctors"])
    sigma = math.sqrt(math.log1p(x["visit_cv"] ** 2))
    waits = []

    def patient(minutes):
        arrived = clinic.now
        with doctors.request() as turn:
            yield turn
            waits.append(clinic.now - arrived)
            yield clinic.timeout(minutes + x["cleaning"])

    def door():
        while True:
            yield clinic.timeout(arrivals.expovariate(x["patients_per_hour"] / 60))
            if clinic.now > OPEN_FOR:
                return
            clinic.process(patient(x["visit"] * visits.lognormvariate(-(sigma**2) / 2, sigma)))

    clinic.process(door())
    clinic.run()
    return {"longest_wait": max(waits, default=0.0)}
