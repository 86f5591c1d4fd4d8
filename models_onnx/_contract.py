"""What a model file says of itself, and how that is kept in its ONNX metadata."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields

FORMAT = 1
INPUT = "features"
OUTPUT = "probabilities"
RATINGS = ("1", "2", "3", "4", "5")
KINDS = ("prior", "personal", "population")
_PREFIX = "easeye."


class ModelError(ValueError):
    """A model that does not keep the contract. The message says how."""


@dataclass(frozen=True)
class ModelInfo:
    id: str
    kind: str
    features: tuple[str, ...]
    classes: tuple[str, ...]
    method: str
    validation: str
    validated: bool = False
    # Whose a personal model is. None for a wearer who was given no name.
    wearer_id: str | None = None
    # The signals that showed skill with no other. None for a model that does not say.
    proved_alone: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for name in ("id", "method", "validation"):
            if not isinstance(getattr(self, name), str):
                raise ModelError(f"its {name} is not text")
        for name in ("features", "classes"):
            names = getattr(self, name)
            if not (isinstance(names, tuple) and names and all(isinstance(n, str) for n in names)):
                raise ModelError(f"its {name} are not a list of names")
            if len(set(names)) < len(names):
                raise ModelError(f"one of its {name} is listed twice")
        if self.kind not in KINDS:
            raise ModelError(f"its kind is {self.kind!r}, not one of {', '.join(KINDS)}")
        if not isinstance(self.wearer_id, str | None):
            raise ModelError("its wearer_id is not text")
        if not isinstance(self.proved_alone, tuple | None):
            raise ModelError("its proved_alone is not a list")
        if not isinstance(self.validated, bool):
            raise ModelError("its validated is neither true nor false")

    def to_metadata(self) -> dict[str, str]:
        values = {"format": FORMAT, **asdict(self)}
        return {_PREFIX + k: json.dumps(v) for k, v in values.items() if v is not None}

    @classmethod
    def from_metadata(cls, metadata: Mapping[str, str]) -> "ModelInfo":
        def read(name: str) -> object:
            if name in ("wearer_id", "proved_alone") and _PREFIX + name not in metadata:
                return None
            try:
                value = json.loads(metadata[_PREFIX + name])
            except (KeyError, ValueError, RecursionError):
                raise ModelError(
                    f"its metadata has no readable {_PREFIX}{name}, so it is not an Easeye model"
                ) from None
            return tuple(value) if isinstance(value, list) else value

        if (version := read("format")) != FORMAT:
            raise ModelError(f"it is in format {version}, and this reads {FORMAT}: upgrade Easeye")
        return cls(**{field.name: read(field.name) for field in fields(cls)})  # type: ignore[arg-type]
