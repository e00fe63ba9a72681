"""The control variate's model, whose indices are known exactly.

Its quality decides how narrow the intervals are, never where they centre.
"""
