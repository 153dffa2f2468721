"""A user's own equalizer, as a plain numpy function."""

import contextlib
import hashlib
import importlib
import inspect
import re
import sys
import traceback
import types
from collections.abc import Callable
from functools import cached_property, reduce
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from gmpsim.errors import GmpsimError, OptionError, quoted
from gmpsim.modem import Gaussian, Message
from gmpsim.modem.messages import natural_parameters
from gmpsim.options import option
from gmpsim.options.files import scenario_folder
from gmpsim.options.numbers import parse_real
from gmpsim.receivers.base import Reception
from gmpsim.receivers.lmmse import GaussianReceiver
from gmpsim.simd import Step


def _typed(value: Any) -> Any:
    """With no schema to go by, text that reads as a number or as true or false becomes one."""
    if isinstance(value, dict):
        return {str(key): _typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_typed, value))
    if not isinstance(value, str):
        return value
    with contextlib.suppress(ValueError):
        return int(value) if re.fullmatch("[+-]?[0-9]+", value) else parse_real(value)
    return {"true": True, "false": False}.get(value.lower(), value)


def _explain(error: BaseException) -> str:
    """The error on one line, with the first place in the user's code that led to it."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if f.filename != __file__ and "importlib" not in f.filename]
    places = [frame for frame in own if frame.filename == own[0].filename]
    place = f" ({places[-1].filename}, line {places[-1].lineno})" if places else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"


def _source(module: types.ModuleType) -> bytes:
    path = getattr(module, "__file__", None)
    return Path(path).read_bytes() if path and path.endswith(".py") else b""


class Plugin(GaussianReceiver):
    """`package.module:name`: a function like `gmpsim.blocks.equalize`, with Wang-Poor LLRs."""

    options: Annotated[dict[str, Any], BeforeValidator(_typed)] = option(
        {}, "Keyword arguments for the function."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not re.fullmatch(r"[^\W\d][\w.]*:[^\W\d][\w.]*", self.type) or ".py:" in self.type:
            raise OptionError(
                "type", f"{quoted(self.type)} is not package.module:name, with no .py"
            )
        for folder in (scenario_folder.get().absolute(), Path.cwd()):
            if str(folder) not in sys.path:
                sys.path.append(str(folder))
        try:
            importlib.invalidate_caches()
            inspect.signature(self._function()).bind(*range(5), **self.options)
        except Exception as error:  # the user's module may raise anything
            raise OptionError("type", f"cannot use {self.type}: {_explain(error)}") from None
        return self

    @cached_property
    def source(self) -> bytes:
        """The module's text. It is part of the run's identity, and travels to cluster workers."""
        return _source(importlib.import_module(self.type.partition(":")[0]))

    def resolved(self) -> dict[str, Any]:
        return super().resolved() | {"sha256": hashlib.sha256(self.source).hexdigest()}

    def _function(self) -> Callable[..., Any]:
        module_name, _, name = self.type.partition(":")
        source, module = self.source, None
        with contextlib.suppress(ImportError):
            module = importlib.import_module(module_name)
        if module is None or _source(module) != source:  # a worker that lacks this very file
            module = types.ModuleType(module_name)
            module.__package__ = module_name.rpartition(".")[0]
            exec(compile(source, module_name, "exec"), vars(module))
        function: Any = reduce(getattr, name.split("."), module)
        return function  # type: ignore[no-any-return]

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Message:
        try:
            returned = function(*arguments, **self.options)
        except Exception as error:
            raise GmpsimError(f"{self.type} failed: {_explain(error)}") from error
        shape = arguments[-1].shape
        try:
            mean, variance = map(np.asarray, returned)
            variance = np.broadcast_to(variance, shape).astype(float, casting="same_kind")
            fits = mean.shape == shape and mean.dtype.kind in "fc"
        except (TypeError, ValueError):
            fits = False
        if not fits:
            wanted = f"(mean, variance), each [frame, time, tx] = {shape}, with a real variance"
            raise GmpsimError(f"{self.type} must return {wanted}")
        if not (np.isfinite(mean).all() and (variance > 0).all()):
            raise GmpsimError(f"{self.type} must return finite means, and variances above 0")
        return natural_parameters(mean, variance)

    def equalizer(self, reception: Reception, prior: Gaussian, out: Message) -> Step:
        function, tx = self._function(), reception.channel.shape.tx
        factor = reception.mapper.constellation.variance_factor
        arrays = (*reception.observation, *(array.reshape(-1, tx) for array in prior))

        def equalize() -> None:
            received, taps, noise, mean, variance = (a.read() * np.float64(1) for a in arrays)
            received = received.astype(complex, copy=False)
            taps = taps if reception.channel.varies else taps[:, 0]
            message = self._call(function, taps, received, noise[:, 0], mean, variance / factor)
            for target, values in zip(out, message, strict=True):
                target.write(values.reshape(len(noise), -1))

        return equalize
