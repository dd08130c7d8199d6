"""The aberration kernel for a boost along z."""
