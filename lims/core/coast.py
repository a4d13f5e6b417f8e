"""The shipped coastline, for the maps in a browser."""

import numpy as np
from django.http import Http404, HttpRequest, JsonResponse
from django.views.decorators.cache import cache_control

from lims.sdk.maps import Extent, shores

_STEPS_ACROSS = 1500  # About the pixels of a wide map; finer detail would not be seen.


@cache_control(private=True, max_age=24 * 3600)
def coast(request: HttpRequest) -> JsonResponse:
    """The land and lakes within `reach` of a place, all in whole degrees."""
    try:
        lat, lon, reach = (int(request.GET.get(*asked)) for asked in (("lat", 0), ("lon", 0), ("reach", 2)))
    except ValueError:
        raise Http404 from None
    if abs(lat) > 90 or abs(lon) > 360 or not 1 <= reach <= 256:
        raise Http404
    step, rings = 2 * reach / _STEPS_ACROSS, []
    for is_land, ring in shores(Extent(lon - reach, lon + reach, lat - reach, lat + reach)):
        kept = ring[np.append(True, np.diff(np.round(ring / step), axis=0).any(axis=1))]
        if len(kept) > 3 and np.ptp(kept, axis=0).max() > 2 * step:
            rings.append([is_land, kept[:, ::-1].round(4).tolist()])
    return JsonResponse({"shores": rings})
