"""Trains the network that verifies a ball over three frames."""
