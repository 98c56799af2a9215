"""Data association: deciding which track made which detection, among the gated pairs."""
