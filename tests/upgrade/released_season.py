"""A script for the released program, so every import here is of its code. It stores something of every kind."""

import io
from pathlib import Path

from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from PIL import Image

from lims.accounts.models import issue_token
from lims.analysis.models import Run
from lims.core.actor import acting
from lims.core.models import record_models
from lims.exchange.intake import import_files
from lims.exchange.sheets import ImportOptions
from lims.lab.images import attach
from lims.lab.models import AgeReading, Otolith, OtolithImage, Specimen
from lims.pipelines.executions import run_pipeline
from lims.pipelines.models import Pipeline
from lims.pipelines.steps import define_steps
from lims.quality import review
from lims.quality.checking import check_cruise
from lims.quality.models import Finding
from lims.signoff.transitions import move
from lims.site.backup.embedded import copy_database, database_file
from lims.surveys.models import Catch, Cruise, Haul, Length, Survey
from lims.transfer.sending import cruise_file
from tests.pipelines.examples import STEPS
from tests.support.people import person
from tests.support.records import SURVEY, import_tables
from tests.support.samples import sample_of
from tests.support.trawl_files import file

KEY = "TYPE_OF_FILE;COUNTRY;AREA;VESSEL;YEAR;MONTH;DAY;HAUL_NUMBER"
AT = "BGR;29;HAI;2020;5;11;1"
MEDITS = {
    "TA": f"""
        {KEY};GEAR;SHOOTING_TIME;HAULING_TIME;SHOOTING_DEPTH;VALIDITY;RECORDED_SPECIES;DISTANCE;WING_OPENING
        TA;{AT};OTM;948;1018;20;V;4;2500;182""",
    "TB": f"""
        {KEY};GENUS;SPECIES;TOTAL_WEIGHT_IN_THE_HAUL;TOTAL_NUMBER_IN_THE_HAUL
        TB;{AT};SPRA;SPR;1500;50""",
    "TC": f"""
        {KEY};CATFAU;GENUS;SPECIES;CODLON;PFRAC;PECHAN;SEX;NBSEX;LENGTH_CLASS;MATURITY;MATSUB;NBLON
        TC;{AT};Ao;SPRA;SPR;0;1000;250;F;5;120;2;B;3
        TC;{AT};Ao;SPRA;SPR;0;1000;250;F;5;125;2;B;2
        TC;{AT};Ao;SPRA;SPR;0;500;500;N;30;90;ND;ND;30""",
    "TE": f"""
        {KEY};FAUNISTIC_CATEGORY;GENUS;SPECIES;CODLON;SEX;LENGTH_CLASS;MATURITY;MATSUB;INDIVIDUAL_WEIGHT;AGE;RECORD_NUMBER
        TE;{AT};Ao;SPRA;SPR;0;F;120;2;B;14.5;2;1""",
}
KEY, AT = "RecordType,Quarter,Country,Ship,Gear,StNo,HaulNo,Year", "1,DEN,74E9,GOV,8,2,2009"
DATRAS = f"""
{KEY},month,Day,TimeShot,HaulDur,HaulVal,StdSpecRecCode,BycSpecRecCode,DataType,WingSpread
HH,{AT},2,3,0744,30,V,1,1,R,17
{KEY},SpecCodeType,SpecCode,SpecVal,Sex,TotalNo,CatIdentifier,NoMeas,SubFactor,SubWgt,CatCatchWgt,LngtCode,LngtClass,HLNoAtLngt
HL,{AT},W,126438,1,-9,20,1,5,4,450,1800,1,21,2
HL,{AT},W,126438,1,-9,20,1,5,4,450,1800,1,22,3
{KEY},SpecCodeType,SpecCode,LngtCode,LngtClas,Sex,Maturity,PlusGr,Age,NoAtALK,IndWgt
CA,{AT},W,126438,1,21,F,62,+,6,2,90
CA,{AT},W,126438,1,22,M,62,-9,2,1,95"""


def store_records():
    import_tables(**SURVEY)
    import_files([file(f"{name}.csv", text) for name, text in MEDITS.items()], ImportOptions(survey="MEDITS"))
    import_files([file("Exchange.csv", DATRAS)], ImportOptions(survey="DATRAS"))
    otolith = Otolith.objects.create(specimen=Specimen.objects.get(cruise__code="SPRING", code="2"))
    for reader in ("first", "second"):
        AgeReading(otolith=otolith, reader=reader, rings=1, edge="opaque").save()
    image, picture = OtolithImage(otolith=otolith, name="left"), io.BytesIO()
    Image.new("L", (4, 3)).save(picture, "PNG")
    attach(image, SimpleUploadedFile("left.png", picture.getvalue()))
    image.save()
    for model in record_models():
        sample_of(model)


def make_history():
    spring = {"cruise__code": "SPRING"}
    with acting(user="leader", reason="Цаца 🐟"):
        Survey.objects.filter(code="PEL").update(name="Pelagic")
        Cruise.objects.filter(code="SPRING").update(notes="Calm")
        Haul.objects.filter(code="1", **spring).update(depth_m=21.5)
        Haul.objects.filter(code="6", **spring).update(depth_m=145)
        Catch.objects.filter(weight_kg=900).update(weight_kg=960)
        Length.objects.filter(length_mm=85).update(raising_factor=210)
        Length.objects.filter(length_mm=90, catch__haul__code="2").delete()
        Specimen.objects.filter(code="1", **spring).update(weight_g=4.2)
        Specimen.objects.filter(length_mm=220).update(notes="Thin")
        Haul.objects.create(cruise=Cruise.objects.get(code="SPRING"), code="7", valid=False)
        Haul.objects.filter(code="7").delete()


def make_results():
    spring, autumn = (Cruise.objects.get(code=code) for code in ("SPRING", "AUTUMN"))
    call_command("run", "swept-area", "cruise=SPRING", "species=SPR", "catchability=0.5", "replicates=50")
    call_command("run", "length-frequency", "cruise=SPRING", "species=SPR")
    call_command("run", "sex-ratio", "cruise=SPRING", "species=SPR")
    Run.objects.filter(method="length-frequency").update(published_at="2024-06-01T08:00Z")
    pipeline = Pipeline.objects.create(name="yield", title="Yield")
    define_steps(pipeline, STEPS)
    assert run_pipeline(pipeline, spring).status == "succeeded"
    for cruise in (spring, autumn):
        check_cruise(cruise)
        review.accept(Finding.objects.filter(cruise=cruise), "Seen on board")
    for step in ("submit", "validate", "lock"):
        move(autumn, step)


call_command("migrate")
copy_database(database_file(), Path("blank.sqlite3"))
issue_token(person("curator"), "R")
store_records()
make_history()
make_results()
for sent in Cruise.objects.all():
    Path(f"season-{sent.pk}.limscruise").write_bytes(cruise_file(sent))
call_command("backup", "backup.zip")
