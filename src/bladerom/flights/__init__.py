"""Flights that differ from one another, flown in their order."""
