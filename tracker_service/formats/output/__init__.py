"""Writers of tracks in every supported format."""
