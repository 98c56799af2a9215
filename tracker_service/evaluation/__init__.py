"""Made-up scenes with a known truth."""
