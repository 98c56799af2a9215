"""The Gaussian mixture mathematics that the filters share: prediction, update and reduction."""
