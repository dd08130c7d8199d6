"""The ways to boost maps, on plain RING arrays."""
