"""Any learners and baselines on any environment: train, evaluate and report."""
