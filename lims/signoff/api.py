"""The steps of sign-off, at /api/cruises/ID/STEP/."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import permissions, serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from lims.core.api.routes import router
from lims.core.text import MOST_REASON_CHARACTERS
from lims.signoff.transitions import STEPS, OpenErrors, move
from lims.surveys.models import Cruise


class SignOffSerializer(serializers.ModelSerializer):
    cruise = serializers.CharField(source="code", read_only=True)
    reason = serializers.CharField(
        write_only=True,
        default="",
        allow_blank=True,
        max_length=MOST_REASON_CHARACTERS,
        help_text="Required to reopen.",
    )

    class Meta:
        model = Cruise
        fields = ("id", "cruise", "state", "reason")


class SignOffRefusalSerializer(serializers.Serializer):
    detail = serializers.CharField()
    open_errors = serializers.ListField(child=serializers.CharField(), required=False)


class MayTakeStep(permissions.IsAuthenticated):
    def has_permission(self, request: Request, view: Any) -> bool:
        return request.user.has_perm(STEPS[view.action_map["post"]].permission)


@extend_schema(tags=["cruises"], responses={200: SignOffSerializer, 409: SignOffRefusalSerializer})
class SignOffViewSet(viewsets.GenericViewSet):
    queryset = Cruise.objects.all()
    serializer_class = SignOffSerializer
    permission_classes = [MayTakeStep]

    def _move(self, request: Request) -> Response:
        cruise, asked = self.get_object(), SignOffSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        try:
            move(cruise, self.action, asked.validated_data["reason"], user=request.user)
        except OpenErrors as refusal:
            return Response({"detail": str(refusal), "open_errors": refusal.errors}, status=409)
        return Response(SignOffSerializer(cruise).data)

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
