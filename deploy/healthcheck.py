"""The container's health check, as the image has no curl. It fails unless the control loop runs."""

import os
import sys
from http.client import HTTPConnection, HTTPException

connection = HTTPConnection("127.0.0.1", int(os.environ["HEMS_HTTP__PORT"]), timeout=8)
try:
    connection.request("GET", "/healthz")
    response = connection.getresponse()
    print(response.read().decode())
except (OSError, HTTPException) as error:
    sys.exit(f"hems does not answer: {error}")
sys.exit(response.status != 200)
