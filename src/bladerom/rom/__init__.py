"""The reduced model: build, step, audit, enrich. Knows nothing of files."""
