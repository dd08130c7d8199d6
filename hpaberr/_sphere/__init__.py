"""Fields on the sphere, with no motion in them. It is the only layer that calls ducc0."""
