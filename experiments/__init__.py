"""The command, one study for each problem, and what they share: run folder, training loop and report."""
