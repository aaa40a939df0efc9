"""Constitutive laws at a batch of points. Knows nothing of meshes."""
