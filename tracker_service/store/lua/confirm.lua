-- Returns the session's identity and the number of its latest stored frame. Returns nil if there is
-- no session, or if an expected revision is given and the session has another.
local expected_revision = ARGV[1]
local state = redis.call('HMGET', session, 'identity', 'frame', 'revision')
local identity, frame, revision = state[1], state[2], state[3]
if not identity or (expected_revision ~= '' and expected_revision ~= revision) then
  return false
end
-- WAIT covers only what was written up to this connection's own last write. This write makes the
-- WAIT that follows the script cover the other servers' commits too.
redis.call('HINCRBY', session, 'confirmations', 1)
return {identity, tonumber(frame)}
