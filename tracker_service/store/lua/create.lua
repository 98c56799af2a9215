-- Starts a session from ARGV, a list of fields and values. Returns 0 if there already is one.
if redis.call('EXISTS', session) == 1 then
  return 0
end
redis.call('HSET', session, 'bytes', 0, unpack(ARGV))
return 1
