"""The analysis of runs that were chosen to settle a rare chance."""
