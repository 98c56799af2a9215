-- Put before every script. Lua prints only 14 digits, so scan times stay strings throughout.
local session, frames, scans, counts, ledger, times, tracks, last_frames, points = unpack(KEYS)

local function now()
  local clock = redis.call('TIME')
  return clock[1] + clock[2] / 1e6
end

-- The channel is named as the session's key is. `verb` is PUBLISH, or in a Cluster SPUBLISH.
local function publish(frame, verb, origin)
  redis.call('HSET', session, 'published', frame)
  redis.call(verb, session, origin .. ' ' .. frame)
end

local function forget_points(ids, frame)
  for id in string.gmatch(ids, '%d+') do
    redis.call('HDEL', points, id .. ':' .. frame)
    if tonumber(redis.call('HGET', last_frames, id)) == frame then
      redis.call('HDEL', last_frames, id)
      redis.call('ZREM', tracks, id)
    end
  end
end

-- Drops the oldest frames that are past either limit, but never the newest. It stops at `most`,
-- so as not to hold up the store, and returns how many went.
local function trim(oldest_allowed, max_bytes, most)
  local held = redis.call('HMGET', session, 'frame', 'bytes', 'first_frame', 'published')
  local newest, bytes, first = tonumber(held[1]), tonumber(held[2]), tonumber(held[3])
  if not first then
    return 0
  end
  -- What readers may have is kept too, so that there is always a latest frame.
  newest = math.max(math.min(newest, tonumber(held[4])), first)
  local dropped = 0
  while true do
    local frame = first + dropped
    local fields = redis.call('XRANGE', ledger, frame, frame)[1][2]
    local stored, size, time, ids = tonumber(fields[2]), tonumber(fields[4]), fields[6], fields[8]
    if frame == newest or dropped == most or (bytes <= max_bytes and stored >= oldest_allowed) then
      if dropped > 0 then
        for _, stream in ipairs({frames, scans, counts, ledger}) do
          redis.call('XTRIM', stream, 'MINID', frame)
        end
        redis.call('ZREMRANGEBYRANK', times, 0, dropped - 1)
        redis.call('HSET', session, 'bytes', bytes, 'first_frame', frame, 'first_time', time)
      end
      return dropped
    end
    forget_points(ids, frame)
    bytes, dropped = bytes - size, dropped + 1
  end
end
