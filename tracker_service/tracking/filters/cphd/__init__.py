"""The cardinalized PHD filter: its step, and its distribution of the number of targets."""
