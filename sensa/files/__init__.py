"""Reading and writing designs, results and other tools' tables."""
