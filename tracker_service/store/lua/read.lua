-- Reads frames after ARGV[1] and up to ARGV[2], or only the newest, within a count and a size.
-- Returns the session's identity, the first frame read, its newest that is published and that is
-- stored, and the frame and the scan of each.
local after, stop, limit, budget = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local newest_only, with_scans = ARGV[5] == '1', ARGV[6] == '1'

local held = redis.call('HMGET', session, 'identity', 'published', 'first_frame', 'frame')
if not held[1] then
  return false
end
local newest = tonumber(held[2])
local first = math.max(after + 1, tonumber(held[3]) or newest + 1, newest_only and newest or 0)

local function json(stream, frame)
  return redis.call('XRANGE', stream, frame, frame)[1][2][2]
end

local found = {}
for frame = first, math.min(stop, newest, first + limit - 1) do
  local text, scan = json(frames, frame), with_scans and json(scans, frame) or ''
  found[#found + 1] = {text, scan}
  budget = budget - #text - #scan
  if budget <= 0 then
    break
  end
end
return {held[1], first, newest, tonumber(held[4]), found}
