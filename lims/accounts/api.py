"""Tokens in the OpenAPI schema. They are made and revoked on their page alone, so a token cannot make another."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = "lims.accounts.authentication.TokenAuthentication"
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        # In English, like the rest of the schema.
        description = "From the page API tokens. `Authorization: Token …` works as well as `Authorization: Bearer …`."
        return {"type": "http", "scheme": "bearer", "description": description}
