# One image for the command, the scheduler and the workers. From the checkout's top folder:
#   docker build -f deploy/Dockerfile -t windatlas:local .
FROM python:3.12-slim-bookworm AS build

# Extras of pyproject.toml, with commas between them.
ARG EXTRAS=s3
WORKDIR /src
COPY pyproject.toml README.md ./
COPY atlas atlas
# The versions are those that pyproject.toml allows.
# hadolint ignore=DL3013
RUN python -m venv /opt/windatlas \
    && /opt/windatlas/bin/pip install --no-cache-dir ".[${EXTRAS}]"

FROM python:3.12-slim-bookworm

# Rasterio's wheel needs the system's expat. Debian drops old versions, so none is pinned.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home windatlas \
    && install -d -o windatlas -g windatlas /data
COPY --from=build /opt/windatlas /opt/windatlas

# Caches go to /tmp, so that any user can run the image with a read-only root.
ENV PATH=/opt/windatlas/bin:$PATH \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/numba \
    MPLCONFIGDIR=/tmp/matplotlib
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["windatlas"]
CMD ["--help"]
