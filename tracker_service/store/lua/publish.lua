-- Lets readers have the frames up to ARGV[2], which replicas hold, of the session named ARGV[1].
local held = redis.call('HMGET', session, 'identity', 'frame', 'published')
if held[1] == ARGV[1] then
  local frame = math.min(tonumber(ARGV[2]), tonumber(held[2]))
  if frame > tonumber(held[3]) then
    publish(frame, ARGV[3], ARGV[4])
  end
end
