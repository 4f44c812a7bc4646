"""A digest of the settings that stays the same from one version to the next."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields
from inspect import signature
from numbers import Real
from typing import Any

import joblib
import numpy as np

from ...api.transformers import Cleaner
from ...engine.method import Method


def fingerprint(options: Mapping[str, Any]) -> str:
    """Digest the options by their values and public names alone.

    Whatever is unset or at its default is left out, so that a new option outdates no result.
    """
    given = {name: value for name, value in options.items() if value is not None}
    return hashlib.sha256(json.dumps(_plain(given), sort_keys=True).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Method):
        return _plain_object(value, {f.name: getattr(value, f.name) for f in fields(value)})
    if isinstance(value, Cleaner):
        # A fitted model has no public form. Like a pickle, its digest may hold for one version.
        learned = joblib.hash(value._learned) if hasattr(value, "ch_names_") else None
        return [*_plain_object(value, value.get_params(deep=False)), learned]
    return joblib.hash(value)


def _plain_object(value: Any, parameters: dict[str, Any]) -> list[Any]:
    cls = type(value)
    is_ours = cls.__module__.startswith("mne_biosep.")
    defaults = {
        name: _plain(parameter.default)
        for name, parameter in signature(cls).parameters.items()
        if parameter.default is not parameter.empty
    }
    changed = {
        name: item
        for name, item in _plain(parameters).items()
        if not (is_ours and name in defaults and item == defaults[name])
    }
    return [cls.__name__ if is_ours else f"{cls.__module__}.{cls.__qualname__}", changed]
