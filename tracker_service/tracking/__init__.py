"""The filters and all they stand on: arrays in, arrays out."""
