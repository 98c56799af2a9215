"""EUROCONTROL ASTERIX: plots and north markers in, and system tracks out."""
