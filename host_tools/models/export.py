"""Writes a model as one ONNX file, and checks that file against the model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from onnx import GraphProto, NodeProto, TensorProto, checker, helper, numpy_helper

from models_onnx import Model, ModelError, ModelInfo

from .ordinal import DOUBT_FEATURE, Ordinal

# The onnx package's defaults run ahead of what onnxruntime loads.
_IR_VERSION = 8
_OPSET = 17


def _ordinal_graph(model: Ordinal) -> GraphProto:
    nodes: list[NodeProto] = []
    constants: list[TensorProto] = []

    def constant(values: ArrayLike, dtype: type = np.float32) -> str:
        name = f"constant{len(constants)}"
        constants.append(numpy_helper.from_array(np.array(values, dtype), name))
        return name

    def op(kind: str, *inputs: str, name: str = "", **attributes: Any) -> str:
        name = name or f"{kind.lower()}{len(nodes)}"
        nodes.append(helper.make_node(kind, inputs, [name], **attributes))
        return name

    def columns(names: list[str]) -> str:
        indices = constant([model.features.index(name) for name in names], np.int64)
        return op("Gather", "features", indices, axis=1)

    terms, classes = model.terms, len(model.cuts) + 1
    values = columns([term.feature for term in terms])
    held = op("Max", values, constant([term.low for term in terms]))
    held = op("Min", held, constant([term.high for term in terms]))
    weighted = op("Mul", held, constant([term.weight for term in terms]))
    parts = op("Where", op("IsNaN", values), constant([term.missing for term in terms]), weighted)
    margins = op("Sub", constant(model.cuts), op("ReduceSum", parts, constant([1], np.int64)))

    doubt = columns([DOUBT_FEATURE])
    doubt = op("Where", op("IsNaN", doubt), constant(0), doubt)
    variance = op("Mul", op("Mul", doubt, doubt), constant(model.doubt_gain))
    spread = op("Sqrt", op("Add", variance, constant(1)))

    at_most = op("Sigmoid", op("Div", margins, spread))
    differences = np.eye(classes - 1, classes) - np.eye(classes - 1, classes, 1)
    steps = op("Gemm", at_most, constant(differences), constant(np.eye(classes)[-1]))
    op("Relu", steps, name="probabilities")
    return helper.make_graph(
        nodes,
        "ordinal",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, ["N", len(model.features)])],
        [helper.make_tensor_value_info("probabilities", TensorProto.FLOAT, ["N", classes])],
        constants,
    )


def export(model: Ordinal, info: ModelInfo) -> bytes:
    proto = helper.make_model(
        _ordinal_graph(model),
        ir_version=_IR_VERSION,
        opset_imports=[helper.make_opsetid("", _OPSET)],
        producer_name="easeye",
    )
    helper.set_model_props(proto, info.to_metadata())
    checker.check_model(proto, full_check=True)
    content: bytes = proto.SerializeToString(deterministic=True)

    random = np.random.default_rng(0)
    rows = random.normal(size=(500, len(model.features))).astype(np.float32)
    rows[random.random(rows.shape) < 0.3] = np.nan
    error = abs(Model(content).probabilities(rows) - model.probabilities(rows)).max()
    if error > 1e-4:
        raise ModelError(f"onnxruntime's probabilities differ from the model's by {error:.2g}")
    return content
