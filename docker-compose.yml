# `docker compose up` starts Redis, a server and the demo; the dashboard is at
# http://127.0.0.1:8000/.
# `docker compose --profile pair up` also starts two more servers behind a proxy, on port 8080.
name: tracker-service

x-server: &server
  build: .
  restart: unless-stopped
  init: true
  environment:
    TRACKER_REDIS_URL: redis://redis:6379
    # Authentication is off because the ports are published only on 127.0.0.1. Before you publish
    # them more widely, replace this setting with TRACKER_TOKENS.
    TRACKER_NO_AUTH: "true"
    TRACKER_ALLOW_HOST: tracker
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    command: redis-server --appendonly yes --appendfsync always --save "" --maxmemory 2gb --maxmemory-policy noeviction
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60

  tracker:
    <<: *server
    ports:
      - "127.0.0.1:8000:8000"

  demo:
    build: .
    restart: unless-stopped
    init: true
    command: demo --url http://tracker:8000
    healthcheck:
      disable: true
    depends_on:
      tracker:
        condition: service_healthy

  one:
    <<: *server
    profiles: [pair]

  two:
    <<: *server
    profiles: [pair]

  proxy:
    image: nginx:1.28-alpine
    restart: unless-stopped
    profiles: [pair]
    ports:
      - "127.0.0.1:8080:8080"
    configs:
      - source: proxy
        target: /etc/nginx/conf.d/default.conf
    depends_on: [one, two]

configs:
  proxy:
    content: |
      resolver 127.0.0.11 valid=2s;
      upstream trackers {
        zone trackers 64k;
        server one:8000 resolve fail_timeout=2s;
        server two:8000 resolve fail_timeout=2s;
      }
      server {
        listen 8080;
        client_max_body_size 256m;
        location / {
          proxy_pass http://trackers;
          proxy_http_version 1.1;
          proxy_set_header Host $$http_host;
          proxy_set_header Upgrade $$http_upgrade;
          proxy_set_header Connection $$http_connection;
          proxy_connect_timeout 500ms;
          proxy_read_timeout 150s;
          proxy_next_upstream error timeout non_idempotent;
        }
      }

volumes:
  redis:
