"""Keeps parameter values in layers, and notifies listeners of each change.

The value in use comes from the highest layer that has one. From highest to lowest, the layers are: the lesson, the
user's edits, the command-line flags, the saved settings, and the defaults. Every write names its origin, and the origin
decides the layer.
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
    UNDO = enum.auto()  # Undo or Redo
    RECORD = enum.auto()  # Record, which switches the source back to the microphone
    PROGRAM = enum.auto()  # lowcut itself, for example when a device lacks the chosen channel
    LESSON = enum.auto()


EDITING_ORIGINS = (Origin.USER, Origin.REMOTE, Origin.UNDO)  # only changes from these origins are saved


class Layer(enum.IntEnum):
    """The layers of values, from lowest to highest. A value in a higher layer overrides the lower ones."""

    DEFAULT = 0
    SAVED = 1
    FLAG = 2
    EDIT = 3
    LESSON = 4


class Gesture(NamedTuple):
    """One action by the user, such as a click or a whole drag. Its changes form one undo step."""

    number: int
    is_motion: bool = False  # true for a drag, a wheel, a knob or a held key, which make many changes


class Change(NamedTuple):
    """One change to a parameter's value, as it is passed to listeners."""

    parameter: Parameter
    old: Any
    new: Any
    origin: Origin
    gesture: Gesture


class Layers(Controlled):
    """Holds the values of a set of parameters in layers, such as the defaults, the saved settings and the user's edits.

    The value in use comes from the highest layer that has one. `layers[parameter]` gives that value, and `in_use` is a
    snapshot of all such values.
    """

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
        """Set several parameters at once, as one user action (gesture)."""
        self._apply(values, origin, self._new_gesture())

    @command
    def leave_lesson(self, keeping: Iterable[Parameter] = ()) -> None:
        """Discard the values that the lesson has set. The parameters in `keeping` keep their current values."""
        lesson, self._layers[Layer.LESSON] = self._layers[Layer.LESSON], {}
        self._write({parameter: lesson[parameter] for parameter in keeping}, Origin.PROGRAM)
        self._apply({}, Origin.LESSON, self._new_gesture())

    @command
    def without_lesson(self, parameter: Parameter[Value]) -> Value:
        """Return the parameter's value, ignoring any temporary value that a running lesson has given it."""
        return self._top_values(Layer.EDIT)[parameter]

    @command
    def user_value(self, parameter: Parameter[Value]) -> Value:
        """Return the parameter's value, ignoring any value from a running lesson or from a command-line flag."""
        return self._layers[Layer.EDIT].get(parameter, self._top_values(Layer.SAVED)[parameter])

    @command
    def pop_edits(self) -> Values:
        """Return the values that the user has set since the last call, so that they can be saved."""
        unsaved, self._unsaved = self._unsaved, {}
        return {parameter: value for parameter, value in unsaved.items() if parameter.remembered}

    def _new_gesture(self, is_motion: bool = False) -> Gesture:
        return Gesture(next(self._gesture_numbers), is_motion)

    def _apply(self, values: Values, origin: Origin, gesture: Gesture) -> None:
        self._write(values, origin)
        self._publish(self._top_values(), origin, gesture)

    def _layer_for(self, parameter: Parameter, origin: Origin) -> Layer:
        """Return the layer in which a new value for `parameter` is stored. Normally `origin`, who set it, decides.

        If a running lesson has set this parameter, every new value goes to the temporary layer `Layer.LESSON`, which is
        discarded when the lesson ends.
        """
        if origin is Origin.LESSON or parameter in self._layers[Layer.LESSON]:
            return Layer.LESSON
        return {Origin.SAVED: Layer.SAVED, Origin.FLAG: Layer.FLAG}.get(origin, Layer.EDIT)

    def _write(self, values: Values, origin: Origin) -> None:
        for parameter, value in values.items():
            layer = self._layer_for(parameter, origin)
            if origin is Origin.UNDO and (parameter, value) in self._layers[Layer.FLAG].items():
                # Undo has returned to the flag's value. Remove the edit, so that the flag's value is not saved.
                self._layers[layer].pop(parameter, None)
            else:
                self._layers[layer][parameter] = value
            if layer is Layer.EDIT and origin in EDITING_ORIGINS:
                self._unsaved[parameter] = self.user_value(parameter) if origin is Origin.UNDO else value

    def _top_values(self, highest: Layer = Layer.LESSON) -> dict[Parameter, Any]:
        """Return each parameter's value from the highest layer that sets it, ignoring the layers above `highest`."""
        values: dict[Parameter, Any] = {}
        for layer in self._layers[: highest + 1]:
            values |= layer
        return values

    def _publish(self, values: Values, origin: Origin, gesture: Gesture) -> None:
        """Make `values` the current values in `self.in_use`, and notify the listeners of each value that changed."""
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
