"""Loads the model that the user chose."""

from pathlib import Path

from models_onnx import PRIOR_PATH, Model, ModelError

from .comfort.scorer import Scorer
from .errors import BadInput

LARGEST_MODEL_BYTES = 32 << 20


def load_scorer(path: str | None) -> Scorer:
    file = Path(path) if path else PRIOR_PATH
    try:
        with file.open("rb") as stream:
            if file.stat().st_size > LARGEST_MODEL_BYTES or not file.is_file():
                raise ModelError(f"it is not a file of {LARGEST_MODEL_BYTES >> 20} MB or less")
            return Scorer(Model(stream.read()))
    except OSError as error:
        raise BadInput(f"cannot read the model {file}: {error.strerror}. Check the path.") from None
    except ModelError as error:
        raise BadInput(
            f"cannot use the model {file}: {error}. Leave out --model to use the shipped one."
        ) from None
