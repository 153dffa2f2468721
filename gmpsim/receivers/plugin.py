"""A user's own equalizer, as a plain numpy function."""

import contextlib
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PrivateAttr, model_validator

from gmpsim.errors import GmpsimError, OptionError, quoted
from gmpsim.modem import Gaussian, Message
from gmpsim.modem.messages import natural_parameters
from gmpsim.options import option
from gmpsim.options.imported import Imported, explain, is_reference, load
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


class Plugin(GaussianReceiver):
    """`package.module:name`: a function like `gmpsim.blocks.equalize`, with Wang-Poor LLRs."""

    options: Annotated[dict[str, Any], BeforeValidator(_typed)] = option(
        {}, "Keyword arguments for the function."
    )
    _imported: Imported = PrivateAttr()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not is_reference(self.type):
            raise OptionError(
                "type", f"{quoted(self.type)} is not package.module:name, with no .py"
            )
        try:
            self._imported = load(self.type)
            inspect.signature(self._imported.value()).bind(*range(5), **self.options)
        except Exception as error:  # the user's module may raise anything
            raise OptionError("type", f"cannot use {self.type}: {explain(error)}") from None
        return self

    def resolved(self) -> dict[str, Any]:
        return super().resolved() | {"sha256": self._imported.sha256()}

    def cautions(self) -> list[str]:
        return [*super().cautions(), *self._imported.cautions()]

    def _function(self) -> Callable[..., Any]:
        try:
            function: Callable[..., Any] = self._imported.value()
        except Exception as error:  # a cluster's worker may lack what the module imports
            raise GmpsimError(f"cannot use {self.type}: {explain(error)}") from error
        return function

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Message:
        try:
            returned = function(*arguments, **self.options)
        except Exception as error:
            raise GmpsimError(f"{self.type} failed: {explain(error)}") from error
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
