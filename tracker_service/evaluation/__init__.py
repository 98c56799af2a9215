"""Evaluation of the filters: a simulator, scores against ground truth, and Monte Carlo studies."""
