# From the project's root: docker build -f deploy/Dockerfile -t episweep:0.1.0 .
FROM python:3.11-slim
COPY pyproject.toml README.md LICENSE /source/
COPY pipeline /source/pipeline
COPY kernels /source/kernels
COPY flows /source/flows
COPY catalogs /source/catalogs
RUN pip install --no-cache-dir /source && useradd --create-home --uid 1000 episweep && install -d -o episweep /results
# The Dask operator starts a scheduler by this command, which distributed no longer has.
RUN printf '#!/bin/sh\nexec dask scheduler "$@"\n' > /usr/local/bin/dask-scheduler && chmod 755 /usr/local/bin/dask-scheduler
USER 1000
WORKDIR /results
CMD ["episweep", "--help"]
