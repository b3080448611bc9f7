# NOT RUN: no container engine has built this image. docs/guides/install.md says what is tested instead.
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY survd survd
COPY simulators simulators
RUN python -m venv /opt/survd && /opt/survd/bin/pip install --no-cache-dir .

FROM python:3.12-slim
COPY --from=build /opt/survd /opt/survd
RUN useradd --uid 10001 --no-create-home survd && install -d -o survd -m 700 /var/lib/survd
ENV PATH=/opt/survd/bin:$PATH STATE_DIRECTORY=/var/lib/survd
USER survd
# Which unit is in service is kept here. Give it a named volume, or a new container forgets it.
VOLUME /var/lib/survd
EXPOSE 9470
HEALTHCHECK --interval=10s --start-period=60s \
  CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:9470'); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
CMD ["survd", "run", "/etc/survd/plant.toml"]
