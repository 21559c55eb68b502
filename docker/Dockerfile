# From the root of the checkout:  docker build -f docker/Dockerfile -t saddlenet .
ARG BASE_IMAGE=debian:12-slim

FROM ${BASE_IMAGE} AS build
COPY docker/build-packages.txt /tmp/
RUN apt-get update \
 && xargs apt-get install -y --no-install-recommends dpkg-dev file </tmp/build-packages.txt
COPY . /source
WORKDIR /source
RUN cmake --preset default -DSADDLENET_TESTS=OFF \
 && cmake --build --preset default --parallel "$(nproc)" \
 && cpack --config build/CPackConfig.cmake -B /package

FROM ${BASE_IMAGE} AS runtime
COPY --from=build /package/*.deb /tmp/
# The state folder is open to all, so that a new volume on it suits whichever user runs the container.
RUN apt-get update \
 && apt-get install -y --no-install-recommends /tmp/*.deb \
 && apt-get clean \
 && rm -rf /tmp/*.deb /var/lib/apt/lists/* \
 && useradd --uid 10001 --user-group --home-dir /var/lib/saddlenet --shell /usr/sbin/nologin saddlenet \
 && install -d -m 1777 /var/lib/saddlenet
COPY docker/healthcheck /usr/local/bin/saddlenet-healthcheck
USER 10001:10001
WORKDIR /var/lib/saddlenet
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s CMD ["saddlenet-healthcheck"]
CMD ["saddlenet-agent"]
