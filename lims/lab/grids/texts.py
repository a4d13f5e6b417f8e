"""What the grids' scripts say, by the names that they give to `say`."""

from django.utils.translation import gettext_lazy as _

TEXTS = {
    "measured": _("%(measured)s fish measured, raised to %(raised)s."),
    "notRaised": _("%(measured)s fish measured."),
    "saveToRaise": _("Save to see what they raise to."),
    "query": _("%(weight)s g at %(length)s mm? Expected %(low)s to %(high)s g."),
    "correctOrKeep": _("Correct it, or press Enter to keep it."),
    "keptNote": _("Kept when queried: %(query)s"),
    "fish": _("%(count)s fish."),
    "lengthClass": _("%(length)s mm (%(count)s)"),
    "lacking": _("Otoliths lacking: %(classes)s."),
    "chooseScale": _("Choose a maturity scale above to see its stages."),
    "restored": _("What you typed here earlier is back. It is not saved yet."),
    "remove": _("Remove"),
    "open": _("Open"),
    "unsaved": _("Rows not saved yet: %(count)s."),
    "nothingToSave": _("There is nothing to save."),
    "saving": _("Saving…"),
    "saved": _("Saved."),
    "kept": _("What you typed is kept."),
    "notSaved": _("Nothing was saved, and what you typed is kept."),
    "signedOut": _("Not saved: you are signed out."),
    "signIn": _("Sign in, and save again"),
    "noAnswer": _("The server did not confirm the save. Save again when it is back."),
}
