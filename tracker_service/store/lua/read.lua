-- Reads consecutive published frames. HistoryStore.frames in history.py explains the arguments.
-- Returns nil if there is no session. Otherwise it returns the session's identity; the numbers of
-- the first frame read, the latest published and the latest stored; and a {frame, scan} pair of JSON
-- texts for each frame read.
local after, last, limit = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local bytes_left, newest_only, with_scans = tonumber(ARGV[4]), ARGV[5] == '1', ARGV[6] == '1'

local state = redis.call('HMGET', session, 'identity', 'published', 'first_frame', 'frame')
local identity = state[1]
if not identity then
  return false
end
local published, stored = tonumber(state[2]), tonumber(state[4])
-- A session that has stored no frame yet has no 'first_frame'.
local oldest = tonumber(state[3]) or published + 1
local first = math.max(after + 1, oldest, newest_only and published or 0)

local function read_json(stream, frame)
  return redis.call('XRANGE', stream, frame, frame)[1][2][2]
end

local found = {}
for frame = first, math.min(last, published, first + limit - 1) do
  local text, scan = read_json(frames, frame), with_scans and read_json(scans, frame) or ''
  found[#found + 1] = {text, scan}
  bytes_left = bytes_left - #text - #scan
  if bytes_left <= 0 then
    break
  end
end
return {identity, first, published, stored, found}
