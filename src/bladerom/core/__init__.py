"""What every layer shares: errors, array types, the communicator and thread control."""
