"""Times `Tracker.update` and Stone Soup's GM-PHD in turns, on the same simulated scans."""

import argparse
import statistics
import time
from datetime import datetime, timedelta

import numpy as np
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.hypothesiser.gaussianmixture import GaussianMixtureHypothesiser
from stonesoup.measures import Mahalanobis
from stonesoup.mixturereducer.gaussianmixture import GaussianMixtureReducer
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.types.detection import Detection
from stonesoup.types.state import TaggedWeightedGaussianState
from stonesoup.updater.kalman import KalmanUpdater
from stonesoup.updater.pointprocess import PHDUpdater

from tests.support.scenes import KALMAN_BASED
from tracker_service import Tracker
from tracker_service.evaluation.scenarios import built_in
from tracker_service.evaluation.simulator import simulate
from tracker_service.tracking.warmup import warm_up

# Stone Soup is set up here for a position sensor, constant velocity and scans a second apart.
SCENARIOS = "cphd-linear", "aco", "aco-low-pd", "thesis-linear"
EPOCH = datetime(2000, 1, 1)
BIRTH = TaggedWeightedGaussianState.BIRTH


def birth_components(config):
    """Return the weight, mean and standard deviations of each Gaussian birth component.

    A uniform birth becomes one Gaussian with the same variance.
    """
    birth, region = config["birth"], np.array(config["sensor"]["region"])
    if "components" not in birth:
        stds = [*np.diff(region).ravel() / np.sqrt(12), *[birth["velocity_std"]] * 2]
        return [(birth["rate"], [*region.mean(axis=1), 0, 0], stds)]
    return [
        (
            part["weight"],
            [*part["position"], *part["velocity"]],
            [part["position_std"]] * 2 + [part["velocity_std"]] * 2,
        )
        for part in birth["components"]
    ]


def time_stone_soup(config, scans):
    """Return Stone Soup's seconds for a scan, and the mean number of targets that it finds."""
    sensor, eye = config["sensor"], np.eye(2)
    noise_gain = np.vstack([eye / 2, eye]) * config["motion"]["acceleration_std"]
    motion = LinearGaussianTimeInvariantTransitionModel(
        transition_matrix=np.block([[eye, eye], [0 * eye, eye]]),
        covariance_matrix=noise_gain @ noise_gain.T,
    )
    measurement = LinearGaussian(4, (0, 1), np.diag(np.square(sensor["noise_std"])))
    kalman = KalmanUpdater(measurement)
    gate = DistanceHypothesiser(KalmanPredictor(motion), kalman, Mahalanobis(), missed_distance=4)
    hypothesiser = GaussianMixtureHypothesiser(gate, order_by_detection=True)
    updater = PHDUpdater(
        kalman,
        clutter_spatial_density=sensor["clutter_rate"] / np.diff(sensor["region"]).prod(),
        prob_detection=sensor["detection_probability"],
        prob_survival=config["survival_probability"],
    )
    reducer = GaussianMixtureReducer(
        prune_threshold=1e-5, merge_threshold=4, max_number_components=100
    )

    components, spent, found = [], 0.0, 0
    for scan in scans:
        now = EPOCH + timedelta(seconds=scan["time"])
        detections = {
            Detection(np.array(each), timestamp=now, measurement_model=measurement)
            for each in scan["detections"]
        }
        births = [
            TaggedWeightedGaussianState(
                mean, np.diag(np.square(stds)), weight=weight, tag=BIRTH, timestamp=now
            )
            for weight, mean, stds in birth_components(config)
        ]
        began = time.perf_counter()
        hypotheses = hypothesiser.hypothesise([*components, *births], detections, now)
        components = list(reducer.reduce(updater.update(hypotheses)))
        spent += time.perf_counter() - began
        found += sum(each.weight > 0.5 for each in components)
    return spent / len(scans), found / len(scans)


def time_tracker(config, scans, repeats=20):
    """Return our seconds for a scan, and the mean number of tracks.

    The run is repeated so that it lasts long enough to meet the same disturbances as Stone Soup's.
    """
    trackers = [Tracker(config) for _ in range(repeats)]
    began = time.perf_counter()
    for tracker in trackers:
        for scan in scans:
            tracker.update(**scan)
    spent, tracker = (time.perf_counter() - began) / repeats, Tracker(config)
    return spent / len(scans), statistics.mean(len(tracker.update(**scan).tracks) for scan in scans)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", choices=SCENARIOS, default=SCENARIOS[0])
    parser.add_argument("--runs", type=int, default=5, help="simulated with seeds from 0")
    parser.add_argument("--rounds", type=int, default=3, help="how often each run is timed")
    options = parser.parse_args()
    scenario = built_in(options.scenario)
    config = scenario.tracker_config
    runs = [[scan for scan, _ in simulate(scenario, seed)] for seed in range(options.runs)]
    configs = {name: {**config, "filter": {"type": name}} for name in KALMAN_BASED}
    for each in configs.values():
        warm_up(Tracker(each).config)

    results = {name: [] for name in ("Stone Soup GM-PHD", *configs)}
    for scans in runs * options.rounds:
        results["Stone Soup GM-PHD"].append(time_stone_soup(config, scans))
        for name, each in configs.items():
            results[name].append(time_tracker(each, scans))
    baseline = np.array(results["Stone Soup GM-PHD"])[:, 0]
    for name, rows in results.items():
        seconds, found = np.transpose(rows)
        print(
            f"{name:18} {seconds.mean() * 1e3:7.3f} ms a scan  {found.mean():.2f} targets found  "
            f"{baseline.sum() / seconds.sum():4.0f} times as fast"
        )


if __name__ == "__main__":
    main()
