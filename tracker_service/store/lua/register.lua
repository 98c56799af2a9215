-- Adds ARGV[1] to the list of sensors, KEYS[1], unless it has ARGV[2] already. 0 is no limit.
local sensors, sensor, most = KEYS[1], ARGV[1], tonumber(ARGV[2])
if not redis.call('ZSCORE', sensors, sensor) then
  if most > 0 and redis.call('ZCARD', sensors) >= most then
    return 0
  end
  redis.call('ZADD', sensors, 0, sensor)
end
return 1
