"""Scoring methods against a reference SOC, under the same disturbances."""
