"""Preparing a scan for the filter: aligning, thinning, blanking and clustering its detections."""
