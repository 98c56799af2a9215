"""Made-up scenes with a known truth, scores against that truth, and studies of both."""
