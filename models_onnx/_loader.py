"""Runs a model with onnxruntime, on one thread and with telemetry off."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._contract import INPUT, OUTPUT, ModelError, ModelInfo

PRIOR_PATH = Path(__file__).with_name("prior.onnx")
# The key, with its length, by which a tensor names a file for the runtime to read.
_EXTERNAL_DATA = b"\x08location"


def open_session(content: bytes) -> tuple[Any, dict[str, str]]:
    """The runtime's session, and the file's metadata."""
    if _EXTERNAL_DATA in content:
        raise ModelError("it keeps weights in another file, and a model must be one file")
    # The runtime reads this as it loads; its own switch would come after the first event.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.inter_op.allow_spinning", "0")
    options.add_session_config_entry(
        "session.model_external_initializers_file_folder_path", os.devnull
    )
    options.enable_cpu_mem_arena = False
    options.log_severity_level = 4
    try:
        session = onnxruntime.InferenceSession(
            content, options, providers=["CPUExecutionProvider"], enable_fallback=False
        )
        return session, session.get_modelmeta().custom_metadata_map
    except Exception as error:  # The runtime's errors share no narrower base.
        raise ModelError(f"onnxruntime cannot load it ({str(error).strip()})") from None


class Model:
    """A model that has been checked against the contract and tried. Raises `ModelError`."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self._session, metadata = open_session(content)
        self.info = ModelInfo.from_metadata(metadata)
        trial = np.zeros((2, len(self.info.features)), np.float32)
        trial[0] = np.nan
        self.probabilities(trial)

    def probabilities(self, features: NDArray[np.float32]) -> NDArray[np.float32]:
        """A row of class probabilities for each row of `info.features`, where NaN is missing."""
        try:
            result = self._session.run([OUTPUT], {INPUT: features})[0]
        except Exception as error:
            raise ModelError(f"it does not turn {INPUT} into {OUTPUT} ({error})") from None
        shape = (len(features), len(self.info.classes))
        if not isinstance(result, np.ndarray) or result.shape != shape or result.dtype.kind != "f":
            raise ModelError(f"its {OUTPUT} are not one number for each row and class")
        if not (result.min() >= -1e-6 and abs(result.sum(axis=1) - 1).max() < 1e-3):
            raise ModelError(f"its {OUTPUT} are not probabilities: does it handle NaN?")
        return result
