# From the top of the source tree:
#   docker build -f deploy/Dockerfile -t remora .
#   docker run -p 9000:9000 -p 127.0.0.1:9001:9001 -v remora:/data remora

FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry --mount=type=cache,target=/source/target \
    cargo install --locked --path . --root /installed

FROM debian:bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends ca-certificates && rm -r /var/lib/apt/lists \
    && useradd --system --uid 900 remora && install -d -o remora -m 0700 /data
COPY --from=build /installed/bin/remora /usr/local/bin/remora
USER remora
ENV REMORA_SERVER__DATA_DIR=/data \
    REMORA_SERVER__LISTEN=0.0.0.0:9000 \
    REMORA_ADMIN__LISTEN=0.0.0.0:9001 \
    REMORA_SHARK__LISTEN=0.0.0.0:9100
VOLUME /data
EXPOSE 9000 9001 9100
ENTRYPOINT ["remora"]
