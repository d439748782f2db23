"""What every section of a job file shares."""

import os
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    SerializationInfo,
    ValidationInfo,
    field_validator,
)


class Section(BaseModel):
    """A table of the job file. Unknown keys and non-finite numbers are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_stray_booleans(cls, value: Any, info: ValidationInfo) -> Any:
        """Pydantic would read ``true`` as the number 1."""
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and "bool" not in str(annotation):
            raise ValueError("takes a value, not true or false")
        return value


def is_url(path: str) -> bool:
    return "://" in path


def resolve_path(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | os.PathLike):
        return value
    path = os.fspath(value)
    if not path.strip():
        raise ValueError("is empty; give a path")
    if is_url(path):
        return path
    folder = (info.context or {}).get("folder", "")
    return os.path.abspath(os.path.join(folder, os.path.expanduser(path)))


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def record_path(path: str, info: SerializationInfo) -> str:
    rewrite = (info.context or {}).get("rewrite_path")
    return rewrite(path) if rewrite else path


JobPath = Annotated[str, BeforeValidator(resolve_path), PlainSerializer(record_path)]
"""A URL, or a path made absolute against the job file's folder."""

OneOrMany = BeforeValidator(_listed)
"""Lets a list setting take a single value."""
