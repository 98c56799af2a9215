"""Measurement models, one for each `sensor.type`, and the zones in which a sensor is blanked."""

from tracker_service.config import sensors
from tracker_service.tracking.models.noise import GaussianNoise
from tracker_service.tracking.models.sensors.base import MeasurementModel
from tracker_service.tracking.models.sensors.bearing import (
    BearingModel,
    BearingSpaceModel,
    RangePrior,
)
from tracker_service.tracking.models.sensors.doppler import DopplerModel
from tracker_service.tracking.models.sensors.elevation import ElevationModel
from tracker_service.tracking.models.sensors.position import PositionModel
from tracker_service.tracking.models.sensors.range_bearing import RangeBearingModel


def build_measurement_model(
    config: sensors.Sensor, noise: GaussianNoise, axes: int, range_prior: RangePrior
) -> MeasurementModel:
    """Return the configured model. Only a bearing sensor's depends on the last two arguments."""
    match config:
        case sensors.PositionSensor():
            return PositionModel(noise, config.relative)
        case sensors.RangeBearingSensor():
            return RangeBearingModel(noise)
        case sensors.DopplerSensor():
            return DopplerModel(noise, config.range_rate_sign, config.range_rate_period)
        case sensors.ElevationSensor():
            return ElevationModel(noise)
        case sensors.BearingSensor():
            return BearingSpaceModel(noise) if axes == 1 else BearingModel(noise, range_prior)
