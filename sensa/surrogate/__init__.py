"""The control variate's cheap model. Its quality decides how narrow intervals are, never where they centre."""
