#!/bin/sh
# Creates a sensor, sends it five scans, reads its track as CSV, and removes it.
#   sh curl.sh [URL]
set -eu
sensor=${1:-http://127.0.0.1:8000}/v1/sensors/curl-example
request() { curl --silent --show-error --fail-with-body "$@"; }

request -X PUT "$sensor" -o /dev/null -d '{
  "preset": "marine-radar", "sensor": {"noise_std": [10, 0.5], "region": [[0, 3000], [0, 360]]}}'
# Each detection is [range in metres, bearing in degrees]. The target draws away at 8 m/s.
for second in 0 2 4 6 8; do
    request "$sensor/scans" -o /dev/null \
        -d "{\"time\": $second, \"detections\": [[$((1200 + 8 * second)), 45]]}"
done
request "$sensor/tracks/1?format=csv"
request -X DELETE "$sensor"
