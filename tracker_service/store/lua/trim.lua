-- Applies retention to a sensor that may have stopped sending.
return trim(now() - ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[3]))
