"""The demo's sensors."""

from tracker_service.evaluation.simulator import Scenario

HARBOUR = Scenario(
    config={
        "filter": {"type": "gm-cphd"},
        "motion": {"type": "constant-velocity", "acceleration_std": 0.4},
        "sensor": {
            "type": "range-bearing",
            "noise_std": [8, 0.5],
            "region": [[0, 2000], [0, 360]],
            "detection_probability": 0.9,
            "clutter_rate": 20,
        },
        "birth": {"type": "uniform", "rate": 0.05, "velocity_std": 7},
        "survival_probability": 0.997,
    },
    interval=1.0,
    targets=6,
    speeds=(3, 12),
    turn_rate=3,
)

AIRFIELD = Scenario(
    config={
        "filter": {"type": "aco-gmphd"},
        "motion": {"type": "constant-velocity", "acceleration_std": 4},
        "sensor": {
            "type": "range-bearing",
            "noise_std": [25, 0.1],
            "region": [[0, 40_000], [0, 360]],
            "detection_probability": 0.95,
            "clutter_rate": 10,
        },
        "birth": {"type": "uniform", "velocity_std": 130},
        "survival_probability": 0.997,
    },
    interval=2.0,
    targets=6,
    speeds=(70, 220),
    turn_rate=2,
)

DEMO = {"harbour": HARBOUR, "airfield": AIRFIELD}
