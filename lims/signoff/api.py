"""The steps of sign-off, at /api/cruises/ID/STEP/."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import permissions, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims.core.api.routes import router
from lims.core.locks import DECK, LAB
from lims.core.text import MOST_REASON_CHARACTERS
from lims.lab.worklists import Waiting
from lims.signoff.blockers import obstacles
from lims.signoff.transitions import STEPS, OpenErrors, move, unfinished_work
from lims.surveys.models import Cruise


class WaitingSerializer(serializers.Serializer):
    title = serializers.CharField()
    count = serializers.IntegerField()


class SignOffSerializer(serializers.ModelSerializer):
    cruise = serializers.CharField(source="code", read_only=True)
    reason = serializers.CharField(
        write_only=True,
        default="",
        allow_blank=True,
        max_length=MOST_REASON_CHARACTERS,
        help_text="Required to reopen.",
    )
    part = serializers.ChoiceField(
        [DECK, LAB], write_only=True, default="", allow_blank=True, help_text="Leave out to take the step for both."
    )
    deck_state = serializers.CharField(read_only=True, help_text="Left out when both parts are in `state`.")
    lab_state = serializers.CharField(read_only=True, help_text="Left out when both parts are in `state`.")
    waiting = WaitingSerializer(many=True, read_only=True, help_text="The work that this lock holds up, if any.")

    class Meta:
        model = Cruise
        fields = ("id", "cruise", "state", "deck_state", "lab_state", "waiting", "reason", "part")


class SignOffStatusSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    cruise = serializers.CharField()
    state = serializers.CharField()
    deck_state = serializers.CharField()
    lab_state = serializers.CharField()
    waiting = WaitingSerializer(many=True, help_text="Work on the worklists, which a lock of the laboratory holds up.")
    obstacles = serializers.ListField(child=serializers.CharField(), help_text="What blocks validation, beside errors.")


def _standing(cruise: Cruise, waiting: list[Waiting]) -> dict[str, Any]:
    states = {"state": cruise.state, "deck_state": cruise.state_of(DECK), "lab_state": cruise.state_of(LAB)}
    return {"id": cruise.pk, "cruise": cruise.code, **states, "waiting": WaitingSerializer(waiting, many=True).data}


class SignOffRefusalSerializer(serializers.Serializer):
    detail = serializers.CharField()
    open_errors = serializers.ListField(child=serializers.CharField(), required=False)


class MayTakeStep(permissions.IsAuthenticated):
    def has_permission(self, request: Request, view: Any) -> bool:
        step = STEPS.get(view.action_map.get("post"))
        return request.user.has_perm(step.permission if step else "surveys.view_cruise")


@extend_schema(tags=["cruises"], responses={200: SignOffSerializer, 409: SignOffRefusalSerializer})
class SignOffViewSet(viewsets.GenericViewSet):
    queryset = Cruise.objects.all()
    serializer_class = SignOffSerializer
    permission_classes = [MayTakeStep]

    def _move(self, request: Request) -> Response:
        cruise, asked = self.get_object(), SignOffSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        try:
            waiting = move(cruise, self.action, user=request.user, **asked.validated_data)
        except OpenErrors as refusal:
            return Response({"detail": str(refusal), "open_errors": refusal.errors}, status=409)
        answer = _standing(cruise, waiting)
        if answer["deck_state"] == answer["lab_state"]:
            del answer["deck_state"], answer["lab_state"]
        return Response({name: value for name, value in answer.items() if value})

    @extend_schema(responses=SignOffStatusSerializer)
    @action(["get"], detail=False, url_path="sign-off")
    def standing(self, request: Request, pk: str) -> Response:
        """The state of the deck and of the laboratory, and what still waits. Ask this before a lock."""
        cruise = self.get_object()
        return Response(_standing(cruise, unfinished_work(cruise, request.user)) | {"obstacles": obstacles(cruise)})

    @action(["post"], detail=False)
    def submit(self, request: Request, pk: str) -> Response:
        """Hand a cruise in entry over for validation."""
        return self._move(request)

    @action(["post"], detail=False)
    def validate(self, request: Request, pk: str) -> Response:
        """Run the quality checks on a submitted cruise, and validate it unless errors are open."""
        return self._move(request)

    @action(["post"], detail=False)
    def lock(self, request: Request, pk: str) -> Response:
        """Run the quality checks on a validated cruise again, and lock it unless errors are open."""
        return self._move(request)

    @action(["post"], detail=False)
    def reopen(self, request: Request, pk: str) -> Response:
        """Send a cruise back to entry, giving a reason."""
        return self._move(request)


# The id is in the prefix, since a second "cruises" would take the first one's place on the API's front page.
router.register(r"cruises/(?P<pk>\d{1,18})", SignOffViewSet, basename="sign-off")
