"""Mesh, elements, loads, assembly, linear solvers and the full Newton step."""
