# From the top of the checkout: docker build -f deploy/Dockerfile -t hems .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY hems hems
COPY simulators simulators
RUN python -m venv /opt/hems && /opt/hems/bin/pip install --no-cache-dir --only-binary :all: ".[sim]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 8480 --user-group --groups dialout --home-dir /var/lib/hems --shell /usr/sbin/nologin hems \
    && install -d -m 750 -o hems -g hems /var/lib/hems
COPY --from=build /opt/hems /opt/hems
COPY deploy/healthcheck.py /opt/hems/healthcheck.py
# Nothing reaches a container's own loopback; the published port decides who can connect.
ENV PATH=/opt/hems/bin:$PATH HEMS_STATE_DIR=/var/lib/hems HEMS_HTTP__HOST=0.0.0.0 HEMS_HTTP__PORT=8480
USER hems
VOLUME /var/lib/hems
EXPOSE 8480
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["python", "/opt/hems/healthcheck.py"]
ENTRYPOINT ["hems"]
CMD ["run", "--config", "/etc/hems/home.yaml"]
