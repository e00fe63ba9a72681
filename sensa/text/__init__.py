"""Text in and out: encodings, numbers, tables and atomic writes. Knows nothing of studies."""
