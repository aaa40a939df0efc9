"""Mesh and field readers, the study file, HDF5 and XDMF."""
