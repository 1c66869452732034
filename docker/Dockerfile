# Build from the repository's root: docker build -f docker/Dockerfile -t pednav .

FROM python:3.13-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml README.md LICENSE ./
COPY loaders loaders
COPY sql sql
COPY dbt_project dbt_project
COPY pednav_db pednav_db
RUN python -m venv /opt/pednav && /opt/pednav/bin/pip install --no-cache-dir .

FROM python:3.13-slim-bookworm
# The wheel of pyosmium links to libexpat and does not carry it.
# /cache is open to all, so that `--user` can name the owner of the mounted data.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --user-group --home-dir /cache --no-create-home pednav \
    && install -d -m 1777 /cache \
    && install -d -o pednav -g pednav /data
COPY --from=build /opt/pednav /opt/pednav
ENV PATH=/opt/pednav/bin:$PATH HOME=/cache
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["pednav"]
CMD ["--help"]
