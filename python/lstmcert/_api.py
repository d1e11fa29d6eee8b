"""All that is public."""

from ._arrays import from_arrays
from ._dictionary import from_dict
from ._falsify import Falsification, falsify, open_falsification
from ._function import Function, from_function
from ._jobs import (
    audit,
    bracket,
    check,
    diff,
    dry_run,
    open_results,
    report,
    samples,
    settle,
    sweep,
    tail,
    verify,
)
from ._keras import from_keras
from ._loading import load
from ._model import Channel, Model
from ._monitor import Monitoring, Reading, monitor
from ._options import (
    BoundOptions,
    GuaranteeOptions,
    MachineOptions,
    ReadOptions,
    ScenarioOptions,
    TableOptions,
)
from ._record import Record
from ._results import Answer, Bracket, Certificate, Results, Stability, Tail
from ._state import Linearisation
from ._system import System
from ._tables import inspect
from ._torch import from_torch
from ._training import Training, train
from ._validation import Validation, validate
from ._witness import Witness
from ._worker import LstmcertWarning

__all__ = [
    "Answer",
    "BoundOptions",
    "Bracket",
    "Certificate",
    "Channel",
    "Falsification",
    "Function",
    "GuaranteeOptions",
    "Linearisation",
    "LstmcertWarning",
    "MachineOptions",
    "Model",
    "Monitoring",
    "ReadOptions",
    "Reading",
    "Record",
    "Results",
    "ScenarioOptions",
    "Stability",
    "System",
    "TableOptions",
    "Tail",
    "Training",
    "Validation",
    "Witness",
    "audit",
    "bracket",
    "check",
    "diff",
    "dry_run",
    "falsify",
    "from_arrays",
    "from_dict",
    "from_function",
    "from_keras",
    "from_torch",
    "inspect",
    "load",
    "monitor",
    "open_falsification",
    "open_results",
    "report",
    "samples",
    "settle",
    "sweep",
    "tail",
    "train",
    "validate",
    "verify",
]
