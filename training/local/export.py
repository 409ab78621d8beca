"""A trained network as an ONNX file, with its weights in half precision."""

import io
import warnings

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper

from cstv._networks.unet import WEIGHTS
from qla.runtime import atomic_write

from .design import Network


def export(model: Network) -> None:
    names, example, file = (
        ["seen", "start", "change", "maps"],
        torch.rand(1, 3, 64, 64),
        io.BytesIO(),
    )
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            model.eval(),
            (example, example.clone()),
            file,
            input_names=names[:2],
            output_names=names[2:],
            dynamic_axes={name: {2: f"{name} rows", 3: f"{name} cols"} for name in names},
            opset_version=17,
            dynamo=False,
        )
    stored = onnx.load_from_string(file.getvalue())
    for weight in stored.graph.initializer:
        name, values = weight.name, numpy_helper.to_array(weight)
        if values.dtype == np.float32:
            weight.CopyFrom(numpy_helper.from_array(values.astype(np.float16), f"{name} halved"))
            cast = helper.make_node("Cast", [weight.name], [name], to=onnx.TensorProto.FLOAT)
            stored.graph.node.insert(0, cast)
    onnx.checker.check_model(stored)
    with atomic_write(WEIGHTS) as target:
        target.write(stored.SerializeToString())
