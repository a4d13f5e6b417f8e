from django.db import models


class Receipt(models.Model):
    """An edit from a sheet that is stored. The sheet sends it again if the answer was lost, and it is passed over."""

    token = models.CharField(max_length=50, primary_key=True)
    specimen = models.BigIntegerField(null=True, db_index=True)
    """Where the token is the sheet's name for a new fish: that fish's id, which the sheet did not know."""

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.token
