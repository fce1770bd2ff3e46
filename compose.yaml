# Two replicas that answer and one that fits, on one PostgreSQL and behind one address.
#
#     export ISOQUILT_WRITE_KEY=$(openssl rand -hex 16) POSTGRES_PASSWORD=$(openssl rand -hex 16)
#     docker compose up --build

x-replica: &replica
  build: .
  restart: unless-stopped
  # Longer than --shutdown-seconds.
  stop_grace_period: 30s
  depends_on:
    database:
      condition: service_healthy
  environment:
    ISOQUILT_DATABASE: postgres://isoquilt:${POSTGRES_PASSWORD:?}@database/isoquilt
    ISOQUILT_WRITE_KEY: ${ISOQUILT_WRITE_KEY:?}
    ISOQUILT_LOG_FORMAT: json

services:
  database:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: isoquilt
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=isoquilt]
      interval: 2s
      retries: 30

  api:
    <<: *replica
    command: [serve, --workers=0]
    deploy:
      replicas: 2

  worker:
    <<: *replica
    command: [serve, --workers=2]

  balancer:
    image: nginx:1.28-alpine
    restart: unless-stopped
    depends_on: [api]
    ports: ["8080:8080"]
    configs:
      - source: balancer
        target: /etc/nginx/conf.d/default.conf

configs:
  balancer:
    content: |
      resolver 127.0.0.11 valid=5s;
      upstream api {
        zone api 64k;
        server api:8080 resolve;
        keepalive 32;
      }
      server {
        listen 8080;
        # A read key may stand in a URL.
        access_log off;
        # The service has its own limits, and reads an upload as it arrives.
        client_max_body_size 0;
        proxy_request_buffering off;
        proxy_read_timeout 1h;
        location / {
          proxy_pass http://api;
          proxy_http_version 1.1;
          proxy_set_header Connection "";
          proxy_set_header Host $$http_host;
          proxy_set_header X-Request-Id $$request_id;
        }
      }

volumes:
  database:
