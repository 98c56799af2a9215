-- Creates a session whose hash has the fields and values in ARGV, and returns 1. Returns 0, and
-- changes nothing, if the session exists.
if redis.call('EXISTS', session) == 1 then
  return 0
end
redis.call('HSET', session, 'bytes', 0, unpack(ARGV))
return 1
