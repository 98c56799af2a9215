-- Applies the retention limits outside a commit, so that the history of a sensor that has stopped
-- sending still expires. Returns the number of frames dropped.
local max_age, max_bytes, max_frames = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
return trim(now() - max_age, max_bytes, max_frames)
