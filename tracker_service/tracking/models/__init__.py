"""What the filters assume: a `TargetModel` of the targets, and a `SensorModel` of the sensor.

A filter is built with the target model. The sensor model travels with each scan.
"""
