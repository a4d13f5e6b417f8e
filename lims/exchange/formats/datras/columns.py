"""The columns of DATRAS under their names of 2018, and what its codes mean."""

import re

import pandas as pd

from lims.exchange.formats.trawl.blocks import Dialect
from lims.exchange.formats.trawl.numbers import each, joined, plain, whole_sums

_START = "RecordType Survey Quarter Country Ship Gear SweepLngt GearExp DoorType StNo HaulNo Year"
_LAYOUT = {
    "HH": f"""{_START} Month Day TimeShot Stratum HaulDur DayNight ShootLat ShootLong HaulLat HaulLong StatRec Depth
        HaulVal HydroStNo StdSpecRecCode BycSpecRecCode DataType Netopening Rigging Tickler Distance Warplngt Warpdia
        WarpDen DoorSurface DoorWgt DoorSpread WingSpread Buoyancy KiteDim WgtGroundRope TowDir GroundSpeed SpeedWater
        SurCurDir SurCurSpeed BotCurDir BotCurSpeed WindDir WindSpeed SwellDir SwellHeight SurTemp BotTemp SurSal
        BotSal ThermoCline ThClineDepth DateofCalculation""",
    "HL": f"""{_START} SpecCodeType SpecCode SpecVal Sex TotalNo CatIdentifier NoMeas SubFactor SubWgt CatCatchWgt
        LngtCode LngtClass HLNoAtLngt DateofCalculation ValidAphiaID""",
    "CA": f"""{_START} SpecCodeType SpecCode AreaType AreaCode LngtCode LngtClass Sex Maturity PlusGr AgeRings
        CANoAtLngt IndWgt DateofCalculation ValidAphiaID""",
}
LAYOUT = {kind: names.split() for kind, names in _LAYOUT.items()}
_LATER = {
    "HH": "CodendMesh SecchiDepth Turbidity TidePhase TideSpeed PelSampType MinTrawlDepth MaxTrawlDepth",
    "HL": "DevStage LenMeasType",
    "CA": "MaturityScale FishID GenSamp StomSamp AgeSource AgePrepMet OtGrading ParSamp",
}
ADDED_BY_ICES = ("Survey", "DateofCalculation", "ValidAphiaID")
SUBMISSION = {kind: [*(n for n in LAYOUT[kind] if n not in ADDED_BY_ICES), *_LATER[kind].split()] for kind in LAYOUT}
NEWEST = {
    "HH": ["SurveyIndexArea", "Survey", "EDMO", "ReasonHaulDisruption"],
    "HL": ["Survey"],
    "CA": ["LiverWeight", "Survey"],
}
"""What ICES's field list has beyond `SUBMISSION`. These are read, and not written."""
WHOLE = {
    "HH": ("HaulDur", "Depth", "Warplngt", "Warpdia", "TowDir", "WindDir", "WindSpeed", "CodendMesh"),
    "HL": ("SubWgt", "CatCatchWgt"),
}

# The other names of each column: those of 2010, and those of ICES's list of new field names.
_OTHER_NAMES = """RecordType:RecordHeader Ship:Platform SweepLngt:SweepLength GearExp:GearEx:GearExceptions
    StNo:StationName HaulNo:HaulNumber TimeShot:StartTime Stratum:DepthStratum HaulDur:HaulDuration
    ShootLat:ShootLatitude ShootLong:ShootLongitude HaulLat:HaulLatitude HaulLong:HaulLongitude
    StatRec:StatisticalRectangle Depth:BottomDepth HaulVal:HaulValidity HydroStNo:HydrographicStationID
    StdSpecRecCode:StandardSpeciesCode BycSpecRecCode:BySpecRecCode:BycatchSpeciesCode Warplngt:WarpLength
    Warpdia:WarpDiameter WarpDen:WarpDensity DoorWgt:DoorWeight KiteDim:KiteArea WgtGroundRope:GroundRopeWeight
    TowDir:TowDirection GroundSpeed:SpeedGround SurCurDir:SurfaceCurrentDirection SurCurSpeed:SurfaceCurrentSpeed
    BotCurDir:BottomCurrentDirection BotCurSpeed:BottomCurrentSpeed WindDir:WindDirection SwellDir:SwellDirection
    SurTemp:SurfaceTemperature BotTemp:BottomTemperature SurSal:SurfaceSalinity BotSal:BottomSalinity
    ThClineDepth:ThermoClineDepth PelSampType:PelagicSamplingType SpecCodeType:SpeciesCodeType SpecCode:SpeciesCode
    SpecVal:SpeciesValidity Sex:SpeciesSex:IndividualSex TotalNo:TotalNumber CatIdentifier:SpeciesCategory
    NoMeas:SubsampledNumber SubFactor:SubsamplingFactor SubWgt:SubsampleWeight CatCatchWgt:SpeciesCategoryWeight
    LngtCode:LengthCode LngtClass:LngtClas:LengthClass HLNoAtLngt:NumberAtLength DevStage:DevelopmentStage
    LenMeasType:LengthType ValidAphiaID:Valid_Aphia:aphia:AphiaID Maturity:IndividualMaturity PlusGr:AgePlusGroup
    AgeRings:Age:IndividualAge CANoAtLngt:NoAtALK IndWgt:IndividualWeight GenSamp:GeneticSamplingFlag
    StomSamp:StomachSamplingFlag AgePrepMet:AgePreparationMethod OtGrading:OtolithGrading
    ParSamp:ParasiteSamplingFlag MaturityScale FishID"""
_SPELLINGS = {name.casefold(): name for names in (*LAYOUT.values(), *SUBMISSION.values()) for name in names} | {
    name.casefold(): names.split(":")[0] for names in _OTHER_NAMES.split() for name in names.split(":")
}
_MISSING = re.compile(r"(-9([.,]0*)?|NA)?")
DATRAS = Dialect("datras", _SPELLINGS, _MISSING, "-9")
# The new names call the number of fish the same in HL and in CA.
DIALECTS = {
    "HH": DATRAS,
    "HL": DATRAS,
    "CA": Dialect("datras", _SPELLINGS | {"numberatlength": "CANoAtLngt"}, _MISSING, "-9"),
}

CRUISE = ("Year", "Quarter", "Country", "Ship")
IDENTITY = (*CRUISE, "Gear", "StNo", "HaulNo")
REPEATED = (*IDENTITY, "Survey", "SweepLngt", "GearExp", "DoorType", "DateofCalculation")
"""What HL and CA repeat of their haul."""
SPECIES = ("SpecCodeType", "SpecCode", "ValidAphiaID")
CATEGORY = ("SpecCode", "Sex", "CatIdentifier", "DevStage")
REQUIRED = {
    "HH": (*IDENTITY, "HaulVal", "DataType"),
    "HL": (*IDENTITY, "SpecCode", "LngtCode", "LngtClass", "HLNoAtLngt"),
    "CA": (*IDENTITY, "SpecCode", "LngtCode", "LngtClass"),
}

VALID_CODES = ("V", "S")
WIDTHS_MM = {".": 1.0, "0": 5.0, "1": 10.0, "2": 20.0, "5": 50.0}
PLUS = "+"
SEXES = {"F": "F", "M": "M", "U": "U", "B": "F"}  # B is a berried female.
SYSTEMS = {"W": "aphia", "T": "tsn", "N": "nodc"}
SCALES = {"SMSF": "ICES-SMSF"}
ACCEPTED_SCALES = ("SMSF", "M6")
LENGTH_TYPES = {"total": "1", "standard": "2", "mantle": "5", "carapace": "6"}
NATIONAL_SCALE = "DATRAS-national-"


def key_of(surveys: pd.Series, cells: pd.DataFrame, columns: tuple[str, ...] = IDENTITY) -> pd.Series:
    parts = {name: DATRAS.known(cells[name]) for name in columns}
    return joined(surveys, *(plain(c) if n in ("Year", "Quarter", "HaulNo") else c for n, c in parts.items()))


def haul_label(cells: pd.DataFrame) -> pd.Series:
    """HaulNo alone repeats within real cruises."""
    return joined(
        plain(DATRAS.known(cells["HaulNo"])), *(DATRAS.known(cells[n]) for n in ("StNo", "Gear")), separator="-"
    )


def class_width_mm(codes: pd.Series) -> pd.Series:
    return each(plain(codes), WIDTHS_MM.get, "float64")


def class_codes(width_mm: pd.Series) -> pd.Series:
    return each(width_mm, {width: code for code, width in WIDTHS_MM.items()}.get)


def unit_mm(codes: pd.Series) -> pd.Series:
    """LngtClass is in mm for classes under a centimetre, else in cm."""
    return each(class_width_mm(codes), lambda width: 1.0 if width < 10 else 10.0, "float64")


def species_codes(cells: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The code that decides, and SpecCode where it is a second one. Empty where there is none."""

    def coded(system: pd.Series | str, column: str) -> pd.Series:
        code = plain(DATRAS.known(cells[column]))
        return (system + ":" + code).where(code.str.fullmatch(r"[1-9]\d{0,11}")).fillna("")

    own = coded(each(cells["SpecCodeType"].str.upper(), SYSTEMS.get), "SpecCode")
    valid = coded("aphia", "ValidAphiaID")
    return valid.mask(valid == "", own), own.where((valid != "") & (own != valid), "")


def hours(data_types: pd.Series, duration_min: pd.Series) -> pd.Series:
    """What brings a haul's figures to fish as caught. Unknown for figures per hour of no duration."""
    return (duration_min.where(duration_min > 0) / 60).where(data_types.str.upper() == "C", 1.0)


def timing(data_types: pd.Series, duration_min: pd.Series) -> pd.DataFrame:
    return pd.DataFrame({"hours": hours(data_types, duration_min), "per_hour": data_types.str.upper() == "C"})


def category_of(parts: pd.DataFrame, catches: pd.Series) -> pd.Series:
    return joined(catches, *(plain(DATRAS.known(parts[name])) for name in CATEGORY))


def weight_category_of(parts: pd.DataFrame, catches: pd.Series, repeated: pd.Series) -> pd.Series:
    """Sexes on which one weight is `repeated` are one category for that weight."""
    return category_of(parts.assign(Sex=parts["Sex"].mask(repeated, "*")), catches)


def catch_totals(values: pd.Series, categories: pd.Series, catches: pd.Series) -> pd.Series:
    """TotalNo and CatCatchWgt repeat within a category, and count once."""
    return whole_sums(values.groupby(categories).first(), catches.groupby(categories).first())
