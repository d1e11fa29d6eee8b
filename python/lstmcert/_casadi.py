"""A model's step in CasADi. The operations come from the equations that every other path uses."""

import json
from typing import Any

from . import _native


def step_function(model: _native.Model, program: str) -> Any:
    """Replays the `program` of one step of `model` on CasADi's symbols."""
    try:
        import casadi as ca
    except ImportError as error:
        raise ImportError("to_casadi needs CasADi: pip install casadi") from error

    activations = {
        "linear": lambda z: z,
        "relu": lambda z: ca.fmax(z, 0),
        "elu": lambda z: ca.if_else(z > 0, z, ca.expm1(ca.if_else(z > 0, 0, z))),
        "tanh": ca.tanh,
        # Written with an exponential, its derivative would overflow for a saturated gate.
        "sigmoid": lambda z: 0.5 + 0.5 * ca.tanh(0.5 * z),
    }
    state, u = ca.MX.sym("state", model.state_size), ca.MX.sym("u", len(model.inputs))
    _, input_center, input_scale = zip(*model.inputs, strict=True)
    _, output_center, output_scale = zip(*model.outputs, strict=True)

    step = json.loads(program)
    nodes: list[Any] = []
    for operation in step["operations"]:
        match operation:
            case {"operation": "input"}:
                node = (u - ca.DM(input_center)) / ca.DM(input_scale)
            case {"operation": "state", "first": first, "count": count}:
                node = state[first : first + count] if count else ca.MX(0, 1)
            case {"operation": "constant", "values": constant}:
                node = ca.DM(constant)
            case {"operation": "transform", "rows": rows, "of": of}:
                node = ca.mtimes(ca.DM(rows), nodes[of])
            case {"operation": "activation", "name": name, "of": of}:
                node = activations[name](nodes[of])
            case {"operation": "hard_sigmoid", "slope": slope, "of": of}:
                node = ca.fmin(ca.fmax(0.5 + slope * nodes[of], 0), 1)
            case {"operation": "complement", "of": of}:
                node = 1 - nodes[of]
            case {"operation": "sum", "left": left, "right": right}:
                node = nodes[left] + nodes[right]
            case {"operation": "product", "left": left, "right": right}:
                node = nodes[left] * nodes[right]
            case _:
                raise NotImplementedError(f"CasADi has no form for {operation['operation']}")
        nodes.append(node)

    y = ca.DM(output_center) + ca.DM(output_scale) * nodes[step["output"]]
    next_state = ca.vertcat(ca.MX(0, 1), *(nodes[part] for part in step["next_state"]))
    return ca.Function("step", [state, u], [y, next_state], ["state", "u"], ["y", "next_state"])
