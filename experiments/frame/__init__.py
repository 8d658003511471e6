"""What every study runs in: settings, the run folder, training with checkpoints, and sweeps."""
