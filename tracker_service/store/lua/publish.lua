-- Publishes the frames that the replicas have acknowledged. It does nothing if the session has been
-- deleted or replaced, or if those frames are published already.
local identity, replicated, publish_command, origin = ARGV[1], tonumber(ARGV[2]), ARGV[3], ARGV[4]
local state = redis.call('HMGET', session, 'identity', 'frame', 'published')
if state[1] == identity then
  local stored, published = tonumber(state[2]), tonumber(state[3])
  local frame = math.min(replicated, stored)
  if frame > published then
    publish(frame, publish_command, origin)
  end
end
