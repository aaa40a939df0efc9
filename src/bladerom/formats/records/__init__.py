"""Recorded flights, as recorders and spreadsheets write them."""
