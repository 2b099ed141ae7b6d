"""What PortAudio does not say of a JACK stream: whether it is still connected to anything."""

import contextlib
import re
from typing import Any


class JackLinks:
    """A client with no ports, which is never activated, and so takes no part in the server's cycles."""

    def __init__(self, client_name: str) -> None:
        self._outputs = f"^{re.escape(client_name)}:out_".replace("\\-", "-")
        self._client: Any = None
        with contextlib.suppress(Exception):  # with no library or no second client, a lost link goes unnoticed
            import jack

            self._client = jack.Client(f"{client_name} links", no_start_server=True)

    def is_output_unlinked(self) -> bool:
        if self._client is None:
            return False
        try:
            ports = self._client.get_ports(self._outputs)
            return bool(ports) and not any(map(self._client.get_all_connections, ports))
        except Exception:  # a port went between two calls
            return False

    def close(self) -> None:
        if self._client:
            self._client.close()
