FROM python:3.12-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev
WORKDIR /src
COPY pyproject.toml setup.py README.md ./
COPY compiling compiling
COPY exchange exchange
COPY gateways gateways
COPY roundlot roundlot
COPY config config
COPY docs docs
RUN python -m venv /opt/roundlot && /opt/roundlot/bin/pip install --no-cache-dir ".[nats]"

FROM python:3.12-slim
RUN useradd --system --uid 10001 roundlot && install -d -o roundlot /data
COPY --from=build /opt/roundlot /opt/roundlot
COPY config /etc/roundlot
ENV PATH=/opt/roundlot/bin:$PATH ROUNDLOT_CONFIG=/etc/roundlot/docker.toml
USER roundlot
WORKDIR /data
VOLUME /data
EXPOSE 9878 8080
HEALTHCHECK --interval=5s --timeout=3s --start-period=30s \
    CMD ["python", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ.get('ROUNDLOT_HTTP_PORT', 8080))); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["roundlot"]
CMD ["serve"]
