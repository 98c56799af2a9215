-- Deletes a session's keys, notifies the other servers, and returns how many of the keys existed.
local publish_command, origin = ARGV[1], ARGV[2]
local removed = redis.call('UNLINK', unpack(KEYS))
redis.call(publish_command, session, origin .. ' 0')
return removed
