"""A haul of which a part was sorted, and what is stored of it."""

from lims.exchange.sheets import ImportOptions
from lims.surveys.models import Catch, Length
from tests.support.records import import_tables

UPDATE = ImportOptions(update=True)
HEADERS = {
    "hauls": "total_catch_kg,baskets,baskets_sorted",
    "catches": "species,weight_kg,sorted_weight_kg,sorted_number,compartment",
    "length_samples": "species,fraction,fraction_weight_kg,sample_weight_kg",
    "lengths": "species,fraction,length_mm,raising_factor,class_width_mm,number",
}
# Five of 40 baskets, so the sprat weigh 960 kg and each measured one stands for 1600.
BASKETS = {
    "hauls": ",40,5",
    "catches": "SPR,,120,30000, WHG,,2.5,, DGS,6,,,",
    "length_samples": "SPR,,,0.6",
    "lengths": "SPR,,80, SPR,,85, WHG,,200, DGS,,900,",
}


def weigh(options=None, **tables):
    """Import rows, which spaces part, into haul 1 of cruise C. Each class holds 10 fish."""
    texts = {"cruises": "cruise,survey,year\nC,S,2024"}
    for name, rows in tables.items():
        end = ",5,10" if name == "lengths" else ""
        texts[name] = "\n".join([f"cruise,haul,{HEADERS[name]}", *(f"C,1,{row}{end}" for row in rows.split())])
    return import_tables(options, **texts)


def catch_of(code):
    return Catch.objects.get(haul__cruise__code="C", species__fao_code=code, compartment="codend")


def weights():
    return list(Catch.objects.filter(haul__cruise__code="C").order_by("pk").values_list("weight_kg", flat=True))


def factors():
    rows = Length.objects.filter(catch__haul__cruise__code="C").order_by("length_mm")
    return list(rows.values_list("raising_factor", flat=True))
