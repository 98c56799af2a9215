-- Writes new frames and the state after them, unless the session has changed since it was read.
-- Returns 1 if it wrote and 0 if not. Redis checks its memory only at a script's first write, so a
-- full store refuses all of this or none.
local position = 0
local function take(count)
  position = position + count
  return unpack(ARGV, position - count + 1, position)
end

local expected, max_age, max_bytes, published, verb, origin, field_count = take(7)
if redis.call('HGET', session, 'revision') ~= expected then
  return 0
end
redis.call('HSET', session, take(2 * field_count))

local stored, written = string.format('%.3f', now()), 0
while position < #ARGV do
  local frame, time, size, text, scan, count, ids = take(7)
  redis.call('XADD', frames, frame, 'json', text)
  redis.call('XADD', scans, frame, 'json', scan)
  redis.call('XADD', counts, frame, 'json', count)
  redis.call('XADD', ledger, frame, 'stored', stored, 'size', size, 'time', time, 'ids', ids)
  redis.call('ZADD', times, time, frame)
  for id in string.gmatch(ids, '%d+') do
    redis.call('HSET', points, id .. ':' .. frame, (take(1)))
    if redis.call('HSET', last_frames, id, frame) == 1 then
      redis.call('ZADD', tracks, id, id)
    end
  end
  redis.call('HINCRBY', session, 'bytes', size)
  if redis.call('HSETNX', session, 'first_frame', frame) == 1 then
    redis.call('HSET', session, 'first_time', time)
  end
  written = written + 1
end

if published ~= '' then
  publish(published, verb, origin)
end
trim(tonumber(max_age), tonumber(max_bytes), written + 1000)
return 1
