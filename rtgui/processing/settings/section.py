"""How a setting is declared, validated and described."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self, get_args

from pydantic import Field, ValidationError, model_validator

from rtgui.processing.core.problems import InputError
from rtgui.processing.core.record import Record


@dataclass(frozen=True)
class Spec:
    """What a form or a report needs to know of one setting."""

    name: str
    label: str
    unit: str
    help: str
    default: Any
    kind: type  # bool, int, float, or str for one of `choices`
    low: float | None
    high: float | None
    step: float | None
    choices: tuple[str, ...]


def setting(
    default: Any,
    label: str,
    help: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    step: float | None = None,
) -> Any:
    low, high = limits or (None, None)
    extra: dict[str, Any] = {"unit": unit, "low": low, "high": high, "step": step}
    return Field(default, title=label, description=help, ge=low, le=high, json_schema_extra=extra)


class Section(Record):
    """The settings of one stage."""

    # Whoever gives a setting means it to count. These are the switches that it then implies.
    implies: ClassVar[dict[str, dict[str, object]]] = {}

    @model_validator(mode="before")
    @classmethod
    def _with_implied(cls, values: Any) -> Any:
        return cls._implied_by(values) | values if isinstance(values, dict) else values

    @classmethod
    def _implied_by(cls, values: dict[str, Any]) -> dict[str, object]:
        return {key: to for name in values for key, to in cls.implies.get(name, {}).items()}

    @classmethod
    def specs(cls) -> list[Spec]:
        specs = []
        for name, field in cls.model_fields.items():
            extra: Any = field.json_schema_extra
            choices = get_args(field.annotation)
            kind: Any = str if choices else field.annotation
            specs.append(
                Spec(
                    name=name,
                    label=str(field.title),
                    help=str(field.description),
                    default=field.default,
                    kind=kind,
                    choices=choices,
                    **extra,
                )
            )
        return specs

    def changed(self, **values: object) -> Self:
        """A validated copy with other values."""
        try:
            return self.model_validate(self.model_dump() | self._implied_by(values) | values)
        except ValidationError as error:
            raise InputError(explain(error)) from None


def explain(error: ValidationError) -> str:
    """The first fault that pydantic found, as one plain sentence."""
    fault = error.errors()[0]
    where = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        return f"there is no setting called {where}"
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    return f"{where} is {fault['input']!r}: {fault['msg'][0].lower()}{fault['msg'][1:]}"
