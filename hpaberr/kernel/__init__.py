"""The aberration kernel for a boost along z."""

from .elements import kernel_element, series_coefficients
from .stored import Kernel

__all__ = ["Kernel", "kernel_element", "series_coefficients"]
