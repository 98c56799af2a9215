-- Adds a sensor to the list of sensors, and returns 1. Returns 0 if the sensor is new and the list
-- is full. A `max_sensors` of 0 means no limit.
local sensors, sensor, max_sensors = KEYS[1], ARGV[1], tonumber(ARGV[2])
if not redis.call('ZSCORE', sensors, sensor) then
  if max_sensors > 0 and redis.call('ZCARD', sensors) >= max_sensors then
    return 0
  end
  redis.call('ZADD', sensors, 0, sensor)
end
return 1
