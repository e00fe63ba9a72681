"""A Python function as the model, called in warm worker processes."""
