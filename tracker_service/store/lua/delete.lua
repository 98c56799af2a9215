-- Returns how many of the sensor's keys there were.
local removed = redis.call('UNLINK', unpack(KEYS))
redis.call(ARGV[1], session, ARGV[2] .. ' 0')
return removed
