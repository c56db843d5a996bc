"""Measure the results that the paper publishes."""
