"""The models of markets. Each is a `Generator`."""
