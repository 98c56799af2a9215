-- Sets the session's warnings to ARGV[2], unless it has changed since revision ARGV[1].
if redis.call('HGET', session, 'revision') == ARGV[1] then
  redis.call('HSET', session, 'warnings', ARGV[2])
end
