"""Reduced elasto-viscoplastic models that know when they are wrong."""
