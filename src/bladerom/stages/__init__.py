"""The stages of a study, from files to files: what the rules and the Python API call."""
