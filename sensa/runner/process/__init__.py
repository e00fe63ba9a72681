"""One attempt at a run, and its process tree."""
