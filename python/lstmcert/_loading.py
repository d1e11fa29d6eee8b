"""Reading a model or a system from its file."""

from typing import Any, Unpack

from ._model import Model, read
from ._options import Keywords, ReadOptions
from ._scaling import Names, Scaler, Side
from ._system import read_system
from ._values import Path
from ._worker import warn


# `Any` stands for a System, so that code which loads a model needs no cast to pass a type checker.
def load(
    path: Path,
    *,
    inputs: Names | None = None,
    outputs: Names | None = None,
    input_scaler: Scaler | None = None,
    output_scaler: Scaler | None = None,
    sample_time: float | None = None,
    **options: Unpack[ReadOptions],
) -> Model | Any:
    """Reads lstmcert's JSON, PyTorch, safetensors, ONNX, Keras, RTNeural or NAM.

    Nothing in the file is run. Names and scalers are as in `from_torch`; a scaler goes around any
    scaling that the file has. A .toml file is read as a `System`, which takes no keyword.
    """
    keywords = Keywords(options, ReadOptions.__annotations__)
    if system := read_system(path, keywords):
        labels = inputs, outputs, input_scaler, output_scaler, sample_time
        if any(label is not None for label in labels):
            raise ValueError("a system's file gives its names, its scaling and its sample time")
        return system
    sides = Side.of("input", inputs, input_scaler), Side.of("output", outputs, output_scaler)
    model = read(path, keywords, *sides, sample_time)
    warn(f"{model.name}: {doubt}" for doubt in model._native.doubts())
    return model
