"""Starting runs: one at a time, in a sweep, from Python, or in several processes."""
