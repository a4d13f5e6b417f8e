FROM python:3.11-slim

ENV LIMS_HOME=/var/lib/lims PYTHONUNBUFFERED=1 OPENBLAS_NUM_THREADS=1
WORKDIR /opt/lims
COPY pyproject.toml constraints.txt README.md ./
COPY lims lims
COPY plugins plugins
COPY fixtures fixtures
COPY docs docs
RUN pip install --no-cache-dir --constraint constraints.txt ".[production]" \
    && rm -r lims plugins fixtures docs \
    && useradd --system --create-home --home-dir /var/lib/lims lims
COPY deploy/gunicorn.conf.py ./

USER lims
CMD ["gunicorn", "--config", "gunicorn.conf.py"]
