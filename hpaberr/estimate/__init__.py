"""Measure the observer's velocity from the correlations between neighbouring multipoles."""

from .estimator import VelocityEstimator, estimate_velocity, forecast_velocity_error
from .result import VelocityEstimate

__all__ = ["VelocityEstimate", "VelocityEstimator", "estimate_velocity", "forecast_velocity_error"]
