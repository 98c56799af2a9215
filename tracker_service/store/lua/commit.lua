-- Writes new frames and the state after them, unless the session has changed since it was read.
-- Returns 1 if it wrote and 0 if not. Redis checks its memory only at a script's first write, so a
-- full store refuses all of this or none.
local position = 0
local function take(count)
  position = position + count
  return unpack(ARGV, position - count + 1, position)
end

-- Gives a command the pairs that follow their count, as many at a time as Lua can unpack.
local function write_pairs(command, key)
  local left, added = 2 * take(1), 0
  while left > 0 do
    local count = math.min(left, 4000)
    added, left = added + redis.call(command, key, take(count)), left - count
  end
  return added
end

local expected, max_age, max_bytes, published, verb, origin, written, bytes = take(8)
local held = redis.call('HMGET', session, 'revision', 'first_frame')
if held[1] ~= expected then
  return 0
end
write_pairs('HSET', session)

local clock = now()
local stored = string.format('%.3f', clock)
for index = 1, tonumber(written) do
  local frame, time, size, text, scan, count, ids = take(7)
  redis.call('XADD', frames, frame, 'json', text)
  redis.call('XADD', scans, frame, 'json', scan)
  redis.call('XADD', counts, frame, 'json', count)
  redis.call('XADD', ledger, frame, 'stored', stored, 'size', size, 'time', time, 'ids', ids)
  redis.call('ZADD', times, time, frame)
  if index == 1 and not held[2] then
    redis.call('HSET', session, 'first_frame', frame, 'first_time', time)
  end
end
redis.call('HINCRBY', session, 'bytes', bytes)
write_pairs('HSET', points)
if write_pairs('HSET', last_frames) > 0 then
  write_pairs('ZADD', tracks)
end

if published ~= '' then
  publish(published, verb, origin)
end
trim(clock - max_age, tonumber(max_bytes), written + 1000)
return 1
