"""Tracks and frames to encode, and a parser of the NMEA sentences that they give."""

import numpy as np
import pynmea2

NOON = 1_620_129_600.25  # 2021-05-04T12:00:00.25Z
KNOT = 1852 / 3600


def make_track(number, position=(1852, 1852), velocity=(-10 * KNOT, 0), **more):
    """Return a track that is by default a mile east and a mile north, going west at 10 knots."""
    axes = len(position)
    covariance = np.diag(np.square([10, 20, 30][:axes] + [1, 2, 3][:axes]))
    motion = {"position": list(position), "velocity": list(velocity)}
    return {"id": number, "status": "detected", "covariance": covariance.tolist(), **motion, **more}


def make_frame(*tracks, time=NOON, **more):
    return {"time": time, "tracks": tracks, **more}


def last_sentences(encoder, *frames):
    """Encode the frames in turn, and return the last one's sentences as pynmea2 parses them."""
    texts = [list(encoder.encode(each)) for each in frames][-1]
    assert all(len(text) <= 82 and text.endswith(b"\r\n") for text in texts)
    return [pynmea2.parse(text.decode(), check=True) for text in texts]
