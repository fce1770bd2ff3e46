FROM node:20-bookworm-slim AS viewer
WORKDIR /web
COPY web/package.json web/package-lock.json web/.npmrc ./
RUN npm ci --omit=dev --ignore-scripts

FROM rust:1.95-slim-bookworm AS build
WORKDIR /source
COPY . .
# The build embeds MapLibre when it finds it here.
COPY --from=viewer /web/node_modules web/node_modules
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked && cp target/release/isoquilt /isoquilt

FROM debian:bookworm-slim
# The certificates verify a PostgreSQL server, and curl is for the health check.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home isoquilt \
    && install -d -o isoquilt /data
COPY --from=build /isoquilt /usr/local/bin/isoquilt
USER 10001
WORKDIR /data
VOLUME /data
ENV ISOQUILT_LISTEN=0.0.0.0:8080 ISOQUILT_DATABASE=sqlite:///data/isoquilt.db
EXPOSE 8080
HEALTHCHECK CMD ["curl", "--fail", "--silent", "--noproxy", "*", "http://127.0.0.1:8080/healthz"]
ENTRYPOINT ["isoquilt"]
CMD ["serve"]
