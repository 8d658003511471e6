"""What the studies that allocate assets share."""
