"""Rare chances by active learning: fit the outputs, integrate the fit, and choose the next runs.

`estimate.py` is the entry point. Everything here works in memory, in the standard normal space of the inputs.
"""
