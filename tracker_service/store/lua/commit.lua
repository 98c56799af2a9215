-- Writes new frames and the state after them, unless the session has changed since it was read.
-- Returns 1 if it wrote and 0 if not. Redis checks its memory only at a script's first write, so a
-- full store refuses all of this or none.
--
-- ARGV holds, in order:
--   the revision that the session must have;
--   the retention limits, in seconds and in bytes;
--   the frame to publish, or '' if the replicas must have it first;
--   the publish command and the origin token;
--   the number of new frames, and their total size in bytes;
--   the session's fields, as counted pairs (the number of pairs, and then the pairs);
--   seven values for each new frame;
--   the points, the tracks' last frames and the track ids, each as counted pairs.

-- Lua's stack limits how many values `unpack` can return. This is even, so that no pair is split.
local MAX_UNPACKED = 4000
-- A commit may drop this many frames more than it adds, so that a history over its limits shrinks.
local EXTRA_TRIMMED_FRAMES = 1000

local position = 0

-- Returns the next `count` arguments.
local function take(count)
  position = position + count
  return unpack(ARGV, position - count + 1, position)
end

-- Passes the next counted pairs to HSET or ZADD, and returns how many of them were new.
local function write_pairs(command, key)
  local left, added = 2 * take(1), 0
  while left > 0 do
    local count = math.min(left, MAX_UNPACKED)
    added = added + redis.call(command, key, take(count))
    left = left - count
  end
  return added
end

local expected_revision, max_age, max_bytes, frame_to_publish, publish_command, origin = take(6)
local frame_count, total_size = take(2)
local state = redis.call('HMGET', session, 'revision', 'first_frame')
local revision, first_frame = state[1], state[2]
if revision ~= expected_revision then
  return 0
end
write_pairs('HSET', session)

local clock = now()
local stored_at = string.format('%.3f', clock)
for index = 1, tonumber(frame_count) do
  local frame, time, size, text, scan, cardinality, ids = take(7)
  redis.call('XADD', frames, frame, 'json', text)
  redis.call('XADD', scans, frame, 'json', scan)
  redis.call('XADD', counts, frame, 'json', cardinality)
  redis.call(
    'XADD', frame_metadata, frame, 'stored', stored_at, 'size', size, 'time', time, 'ids', ids)
  redis.call('ZADD', times, time, frame)
  if index == 1 and not first_frame then
    redis.call('HSET', session, 'first_frame', frame, 'first_time', time)
  end
end
redis.call('HINCRBY', session, 'bytes', total_size)
write_pairs('HSET', points)
-- The set of track ids needs writing only if some track is new.
if write_pairs('HSET', last_frames) > 0 then
  write_pairs('ZADD', tracks)
end

if frame_to_publish ~= '' then
  publish(frame_to_publish, publish_command, origin)
end
trim(clock - max_age, tonumber(max_bytes), frame_count + EXTRA_TRIMMED_FRAMES)
return 1
