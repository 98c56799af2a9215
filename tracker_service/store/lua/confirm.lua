-- Returns the session's identity and latest frame, unless its revision is not ARGV[1], if given.
-- It also writes, since WAIT covers the replicas only up to the connection's own last write.
local held = redis.call('HMGET', session, 'identity', 'frame', 'revision')
if not held[1] or (ARGV[1] ~= '' and ARGV[1] ~= held[3]) then
  return false
end
redis.call('HINCRBY', session, 'confirmations', 1)
return {held[1], tonumber(held[2])}
