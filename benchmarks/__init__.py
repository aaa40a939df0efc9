"""Speed, memory and reliability measurements. `python -m benchmarks` runs them."""
