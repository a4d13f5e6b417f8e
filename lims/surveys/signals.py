from django.dispatch import Signal

cruise_state_changed = Signal()
"""Sent with `cruise`, in its new state, inside the transaction that changed it; also when its laboratory is validated.

`reopened` says that it was locked before: with only its laboratory reopened, it is validated, but not anew.
"""
