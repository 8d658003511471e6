"""An economy fitted to a market's curve, swaptions, options and history."""
