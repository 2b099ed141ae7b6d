"""Values in layers, and the changes that they publish.

The value in use is the lesson's, or else the user's edit, or else the flag's, or else the saved one, or else the
default. Every write names its origin, and the origin decides the layer.
"""

import enum
import itertools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..system.control_loop import Controlled, ControlLoop, command
from .value_types import Parameter, Value, Values


class Origin(enum.Enum):
    """Who made a change."""

    SAVED = enum.auto()  # the settings file
    FLAG = enum.auto()
    USER = enum.auto()  # in the window or the terminal
    REMOTE = enum.auto()  # the user, by MIDI or OSC
    UNDO = enum.auto()  # or redo
    RECORD = enum.auto()  # which brings the microphone back for a take
    PROGRAM = enum.auto()  # lowcut itself, such as when a device lacks something
    LESSON = enum.auto()


EDITING_ORIGINS = (Origin.USER, Origin.REMOTE, Origin.UNDO)  # only what these write is saved


class Layer(enum.IntEnum):
    """Each layer covers those before it."""

    DEFAULT = 0
    SAVED = 1
    FLAG = 2
    EDIT = 3
    LESSON = 4


class Gesture(NamedTuple):
    """One act of the user's, such as a click or a whole drag."""

    number: int
    is_motion: bool = False  # a drag, a wheel, a knob or a held key, which give many changes


class Change(NamedTuple):
    parameter: Parameter
    old: Any
    new: Any
    origin: Origin
    gesture: Gesture


class Layers(Controlled):
    """Owns the values of some parameters. Indexing gives the value in use, and `in_use` is a snapshot of them all."""

    def __init__(self, loop: ControlLoop, parameters: Iterable[Parameter], saved: Values) -> None:
        super().__init__(loop)
        defaults = {parameter: parameter.default for parameter in parameters}
        self._layers: list[dict[Parameter, Any]] = [{} for _ in Layer]
        self._layers[Layer.DEFAULT] = defaults
        self._layers[Layer.SAVED] = {parameter: saved[parameter] for parameter in defaults.keys() & saved.keys()}
        self._unsaved: dict[Parameter, Any] = {}
        self._listeners: list[tuple[Callable[[Change], object], frozenset[Parameter]]] = []
        self._gesture_numbers = itertools.count()
        self.in_use: Values = self._top_values()

    def __getitem__(self, parameter: Parameter[Value]) -> Value:
        return self.in_use[parameter]

    @property
    def is_in_lesson(self) -> bool:
        return bool(self._layers[Layer.LESSON])

    @command
    def subscribe(self, listener: Callable[[Change], object], parameters: Iterable[Parameter]) -> None:
        """Call `listener` with each change to these parameters. It runs on the control thread, and must be quick."""
        self._listeners.append((listener, frozenset(parameters)))

    @command
    def update(self, values: Values, origin: Origin) -> None:
        """Write several values as one gesture."""
        self._apply(values, origin, self._new_gesture())

    @command
    def leave_lesson(self, keeping: Iterable[Parameter] = ()) -> None:
        """Drop the lesson's layer. The parameters in `keeping` keep the values that they have now."""
        lesson, self._layers[Layer.LESSON] = self._layers[Layer.LESSON], {}
        self._write({parameter: lesson[parameter] for parameter in keeping}, Origin.PROGRAM)
        self._apply({}, Origin.LESSON, self._new_gesture())

    @command
    def without_lesson(self, parameter: Parameter[Value]) -> Value:
        """Return the value that the parameter will have again after the lesson."""
        return self._top_values(Layer.EDIT)[parameter]

    @command
    def users_own(self, parameter: Parameter[Value]) -> Value:
        """Return the value that the parameter would have with no lesson and no flag."""
        return self._layers[Layer.EDIT].get(parameter, self._top_values(Layer.SAVED)[parameter])

    @command
    def pop_edits(self) -> Values:
        """Return what the user has set since the last call, so that it can be saved."""
        unsaved, self._unsaved = self._unsaved, {}
        return {parameter: value for parameter, value in unsaved.items() if parameter.remembered}

    def _new_gesture(self, is_motion: bool = False) -> Gesture:
        return Gesture(next(self._gesture_numbers), is_motion)

    def _apply(self, values: Values, origin: Origin, gesture: Gesture) -> None:
        self._write(values, origin)
        self._publish(self._top_values(), origin, gesture)

    def _layer_for(self, parameter: Parameter, origin: Origin) -> Layer:
        """While a lesson covers a parameter, every write to it stays in the lesson's layer."""
        if origin is Origin.LESSON or parameter in self._layers[Layer.LESSON]:
            return Layer.LESSON
        return {Origin.SAVED: Layer.SAVED, Origin.FLAG: Layer.FLAG}.get(origin, Layer.EDIT)

    def _write(self, values: Values, origin: Origin) -> None:
        for parameter, value in values.items():
            layer = self._layer_for(parameter, origin)
            if origin is Origin.UNDO and (parameter, value) in self._layers[Layer.FLAG].items():
                self._layers[layer].pop(parameter, None)  # back to the flag, whose value must not become an edit
            else:
                self._layers[layer][parameter] = value
            if layer is Layer.EDIT and origin in EDITING_ORIGINS:
                self._unsaved[parameter] = self.users_own(parameter) if origin is Origin.UNDO else value

    def _top_values(self, highest: Layer = Layer.LESSON) -> dict[Parameter, Any]:
        values: dict[Parameter, Any] = {}
        for layer in self._layers[: highest + 1]:
            values |= layer
        return values

    def _publish(self, values: Values, origin: Origin, gesture: Gesture) -> None:
        """Put these values into a new snapshot, and tell the listeners of those that have changed."""
        before, self.in_use = self.in_use, {**self.in_use, **values}
        changes = [
            Change(parameter, before.get(parameter), value, origin, gesture)
            for parameter, value in values.items()
            if value != before.get(parameter)
        ]
        for listener, parameters in self._listeners:
            for change in changes:
                if change.parameter in parameters:
                    listener(change)
