"""The Poisson multi-Bernoulli filter: its step, and the upkeep of its Bernoulli components."""
