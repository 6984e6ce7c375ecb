"""The hash that ties a result to the inputs that made it."""

import hashlib
import json

from rtgui.processing.core.record import Record


def result_key(*parts: object) -> str:
    plain = [part.model_dump() if isinstance(part, Record) else part for part in parts]
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:32]
