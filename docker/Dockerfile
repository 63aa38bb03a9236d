# The server and the CLI. From the repository's root:
#   docker build -f docker/Dockerfile -t volery .

ARG BASE=debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
# The tools get a layer of their own, which outlives changes to the source.
COPY scripts/lib/common.sh scripts/lib/
COPY scripts/requirements/debian scripts/requirements/debian
RUN ["bash", "-c", "source scripts/lib/common.sh && need_debian build package"]
COPY . .
RUN scripts/package.sh deb

FROM ${BASE}
COPY --from=build /src/build/packages/volery_*.deb /tmp/
RUN apt-get update -qq \
 && DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
      ca-certificates /tmp/volery_*.deb \
 && apt-get clean \
 && rm -rf /tmp/volery_*.deb /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --home-dir /data --shell /usr/sbin/nologin volery \
 && install -d -o volery -g volery /data

USER 10001:10001
WORKDIR /data
VOLUME /data
# The server refuses these addresses until it is given a token or certificates.
ENV VOLERY_LISTEN=0.0.0.0:50051 \
    VOLERY_HTTP=[::]:50052 \
    VOLERY_STORE=/data/volery.db \
    VOLERY_SERVER=127.0.0.1:50051
EXPOSE 50051 50052
HEALTHCHECK --interval=5s --timeout=15s --start-period=30s CMD ["volery", "health"]
CMD ["volery-server"]
