from lims.core.api.records import serve_records
from lims.surveys import models

serve_records("surveys", models.Survey)
serve_records("strata", models.Stratum)
serve_records("fields", models.GridField)
serve_records("cruises", models.Cruise)
serve_records("hauls", models.Haul)
serve_records("catches", models.Catch)
serve_records("length-samples", models.LengthSample)
serve_records("lengths", models.Length)
serve_records("mesh-readings", models.MeshReading)
serve_records("plankton-samples", models.PlanktonSample)
serve_records("plankton-counts", models.PlanktonCount)
