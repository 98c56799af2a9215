"""Minimal lines of frames and of ground truth."""


def scoring_line(time, *names, field="targets"):
    """Return a line of ground truth with these ids, or with `field="tracks"` a frame."""
    return {"time": time, field: [{"id": name, "position": [0, 0]} for name in names]}
