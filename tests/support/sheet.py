"""A haul's sheet as its script uses it: edits sent to the page's own address."""

from secrets import token_hex

from django.urls import reverse

from lims.reference.models import Species


def key_of(fao_code, *rest):
    return [str(Species.objects.get(fao_code=fao_code).pk), *rest]


def edit(table, key, column="", text="", seen="", **more):
    return {
        "id": f"t{token_hex(8)}",
        "table": table,
        "key": key,
        "column": column,
        "text": text,
        "seen": [seen],
        **more,
    }


class Sheet:
    def __init__(self, client, haul):
        self.client, self.url = client, reverse("deck:sheet", args=[haul.pk])
        self.state = client.get(self.url).context["setup"]["state"]

    def rows(self, table):
        return self.state["rows"][table]

    def send(self, *edits, typing=None):
        """Gives the faults, each with its edit's own values."""
        answer = self.client.post(self.url, {"edits": edits, "typing": typing}, "application/json").json()
        self.state = answer["state"]
        return [one | answer["faults"][one["id"]] for one in edits if one["id"] in answer["faults"]]

    def cell(self, table, place, **one):
        row, [(column, text)] = self.rows(table)[place], one.items()
        return edit(table, row["key"], column, text, row["cells"][column])

    def haul(self, **cells):
        return [self.cell("haul", 0, **{column: text}) for column, text in cells.items()]

    def removal(self, table, place):
        row = self.rows(table)[place]
        return edit(table, row["key"], seen=row["version"], action="remove")

    def tally(self, length, count=1, species="SPR", fraction="", sex=""):
        key = key_of(species, "codend", fraction, sex, "", "", str(length), "5")
        return edit("lengths", key, "number", str(count), action="add")

    def fish(self, **cells):
        key = key_of("SPR", f"t{token_hex(8)}")
        return [edit("specimens", key, column, text) for column, text in cells.items()]
