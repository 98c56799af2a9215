-- This is put before every other script. It names a session's keys, in the order of SessionKeys in
-- keys.py, and defines the functions that the scripts share.
-- Lua formats a number with only 14 digits, so scan times are kept as strings throughout.
local session, frames, scans, counts, frame_metadata, times, tracks, last_frames, points =
  unpack(KEYS)

-- Returns the store's clock, in seconds since the Unix epoch.
local function now()
  local clock = redis.call('TIME')
  return clock[1] + clock[2] / 1e6
end

-- Lets readers see the frames up to `frame`, and notifies the other servers on the channel that has
-- the name of the session's key. `command` is PUBLISH, or SPUBLISH in a Cluster. `origin` is the
-- token by which the sending process recognises its own notifications.
local function publish(frame, command, origin)
  redis.call('HSET', session, 'published', frame)
  redis.call(command, session, origin .. ' ' .. frame)
end

-- Deletes one frame's points, and removes from the index each track that has no later point.
-- `ids` is the frame's track ids, separated by spaces.
local function delete_points(ids, frame)
  for id in string.gmatch(ids, '%d+') do
    redis.call('HDEL', points, id .. ':' .. frame)
    if tonumber(redis.call('HGET', last_frames, id)) == frame then
      redis.call('HDEL', last_frames, id)
      redis.call('ZREM', tracks, id)
    end
  end
end

-- Drops the oldest frames while they were stored before `oldest_allowed` or history is larger than
-- `max_bytes`. It stops after `max_frames`, so as not to block the store for long. Returns the
-- number of frames dropped.
local function trim(oldest_allowed, max_bytes, max_frames)
  local state = redis.call('HMGET', session, 'frame', 'bytes', 'first_frame', 'published')
  local newest, bytes, first = tonumber(state[1]), tonumber(state[2]), tonumber(state[3])
  if not first then
    return 0
  end
  -- The latest published frame and all after it are kept, so that readers always have a frame.
  local keep_from = math.max(math.min(newest, tonumber(state[4])), first)
  local dropped = 0
  while true do
    local frame = first + dropped
    local fields = redis.call('XRANGE', frame_metadata, frame, frame)[1][2]
    local stored_at, size, time, ids = tonumber(fields[2]), tonumber(fields[4]), fields[6], fields[8]
    if frame == keep_from or dropped == max_frames
      or (bytes <= max_bytes and stored_at >= oldest_allowed) then
      if dropped > 0 then
        for _, stream in ipairs({frames, scans, counts, frame_metadata}) do
          redis.call('XTRIM', stream, 'MINID', frame)
        end
        redis.call('ZREMRANGEBYRANK', times, 0, dropped - 1)
        redis.call('HSET', session, 'bytes', bytes, 'first_frame', frame, 'first_time', time)
      end
      return dropped
    end
    delete_points(ids, frame)
    bytes, dropped = bytes - size, dropped + 1
  end
end
