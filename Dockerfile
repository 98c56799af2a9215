FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE scripts/constraints.txt ./
COPY clients clients
COPY tracker_service tracker_service
RUN python -m venv /opt/tracker \
    && /opt/tracker/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim
# Numba caches compiled kernels for one model of processor. Compiling for a generic one lets the
# kernels that are built into the image run on any host.
ENV PATH=/opt/tracker/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/kernels \
    NUMBA_CPU_NAME=generic \
    TRACKER_DATA_DIR=/data \
    TRACKER_HOST=0.0.0.0 \
    TRACKER_LOG_FORMAT=json
COPY --from=build /opt/tracker /opt/tracker
RUN useradd --uid 10001 --create-home tracker && install -d -o tracker /data /opt/kernels
USER 10001
RUN tracker compile
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=20s \
    CMD ["python", "-m", "tracker_service.service.healthcheck"]
ENTRYPOINT ["tracker"]
CMD ["serve"]
