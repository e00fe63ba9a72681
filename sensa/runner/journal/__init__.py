"""The stored runs, and the lock that guards them."""
