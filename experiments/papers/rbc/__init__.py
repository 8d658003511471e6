"""Asset allocation under risk-based capital."""
