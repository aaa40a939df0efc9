"""The stages of flights that differ, and of a fleet."""
