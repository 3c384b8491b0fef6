"""The vocabulary that every other package shares: time, series, settings and linear models."""
