"""A stacked ensemble: several kinds of regression model, weighted by their cross-validation errors."""
