"""From YAML to a validated, frozen spec. Nothing here loads NumPy until an expression is evaluated."""
