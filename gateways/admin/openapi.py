"""The OpenAPI description of the HTTP API."""

from functools import cache
from typing import Any

import msgspec

from gateways.admin.catalogue import OPERATIONS
from gateways.admin.operations import Operation

JSON = "application/json"
ERROR = {"type": "object", "properties": {"error": {"type": "string"}}, "required": ["error"]}
RESPONSES = {
    "200": {"description": "Done, and committed", "content": {JSON: {"schema": {"type": "object"}}}},
    "4XX": {"description": "Refused, with the cause", "content": {JSON: {"schema": ERROR}}},
}
OPEN_PATHS = {"/healthz": "200 once recovered and accepting FIX.", "/metrics": "Prometheus metrics."}


@cache
def document() -> dict[str, Any]:
    kinds = [kind for each in OPERATIONS.values() for kind in (each.request, each.changes) if kind is not None]
    _, schemas = msgspec.json.schema_components(kinds, ref_template="#/components/schemas/{name}")
    paths: dict[str, dict[str, Any]] = {
        path: {"get": {"summary": summary, "security": [], "responses": {"200": {"description": summary}}}}
        for path, summary in OPEN_PATHS.items()
    }
    for each in OPERATIONS.values():
        paths.setdefault(each.path, {})[each.method.lower()] = _describe(each, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "Roundlot", "version": "1", "description": "Prices are decimal strings."},
        "security": [{"token": []}],
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
    }


def _describe(operation: Operation, schemas: dict[str, Any]) -> dict[str, Any]:
    schema = schemas.pop(operation.request.__name__)
    fields = {name: each | {"description": operation.meanings[name]} for name, each in schema["properties"].items()}
    required = set(schema.get("required", []))
    if operation.changes is not None:
        fields = schemas[operation.changes.__name__]["properties"] | fields
    places = {name: "path" if name in operation.path_names else "query" for name in fields}
    in_body = {name: fields[name] for name in fields if operation.method == "POST" and places[name] != "path"}
    described = {
        "operationId": operation.verb,
        "summary": operation.summary,
        "parameters": [
            {"name": name, "in": places[name], "required": name in required, "schema": fields[name]}
            for name in fields
            if name not in in_body
        ],
        "responses": RESPONSES,
    }
    body = {"type": "object", "properties": in_body, "required": sorted(required & in_body.keys())}
    return described | ({"requestBody": {"content": {JSON: {"schema": body}}}} if in_body else {})
