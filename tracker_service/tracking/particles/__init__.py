"""Monte Carlo mathematics that the sampling filters share."""
