"""Running the user's model for each row, and recording every run. Knows nothing of methods, and loads no NumPy."""
