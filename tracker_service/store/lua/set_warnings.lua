-- Replaces the session's warnings, unless the session has changed since the expected revision.
local expected_revision, warnings = ARGV[1], ARGV[2]
if redis.call('HGET', session, 'revision') == expected_revision then
  redis.call('HSET', session, 'warnings', warnings)
end
