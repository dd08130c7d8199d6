"""The physics of a boost, on plain arrays: directions, brightness and harmonic space."""
