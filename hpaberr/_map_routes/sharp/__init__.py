"""The default's treatment of what a map does not resolve. docs/sharp-pixels.md derives it.

`boost.run_route` is the whole method, and each of the other modules is one step of it.
"""
