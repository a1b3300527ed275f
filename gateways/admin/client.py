"""Calls the HTTP API of a running exchange."""

import http.client
import json
from dataclasses import dataclass
from typing import Any

from gateways.settings.addresses import Address
from gateways.support.errors import UserError

TIMEOUT_S = 60
CLOCK_TIMEOUT_S = 3600  # a step may have hours of simulated flow to play


@dataclass
class AdminClient:
    address: Address
    token: str

    def call(self, method: str, path: str, body: object = None) -> Any:
        connection = http.client.HTTPConnection(
            *self.address, timeout=CLOCK_TIMEOUT_S if path == "/api/clock" else TIMEOUT_S
        )
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        try:
            connection.request(method, path, None if body is None else json.dumps(body), headers)
            response = connection.getresponse()
            answer = json.load(response)
        except OSError as error:
            raise UserError(f"no exchange answers at http://{self.address}: {error.strerror or error}") from None
        except (http.client.HTTPException, ValueError):
            raise UserError(f"what answers at http://{self.address} is not Roundlot's HTTP API") from None
        finally:
            connection.close()
        if response.status >= 400:
            raise UserError(str(answer.get("error", answer) if isinstance(answer, dict) else answer))
        return answer
