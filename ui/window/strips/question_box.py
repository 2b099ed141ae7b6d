"""Shows a lesson step's question, the controls for answering it, and whether the answer was correct."""

from functools import partial
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QBoxLayout, QSizePolicy, QWidget

from ....app.state.declarations import BYPASS, LISTEN, MATCH_LEVEL, SOURCE
from ....app.state.view import HIDDEN_FILTER
from ....app.teaching.attempts import Attempt, CalculationAttempt, EarAttempt, PredictionAttempt, TaskAttempt
from ....app.teaching.givens import describe_givens, describe_tolerance
from ....app.teaching.question_files import MOST_CHOICES
from ..dialogs.lesson_actions import LessonActions
from ..state.responder import Responder
from ..state.theme import Theme
from ..state.values import LESSON, WHOLE_FILTER, WindowValues
from ..widgets.controls import Field
from ..widgets.layout import Paragraph, button, column, plain_label, row, set_tip
from ..widgets.menu_entries import literal

# A lesson's text can depend on these parameters.
LESSON_TEXT_PARAMETERS = (*WHOLE_FILTER, SOURCE, LISTEN, BYPASS, MATCH_LEVEL)


class AnswerField(Field):
    """The text field in which a student types a numeric answer."""

    def watch_other_actions(self) -> None:
        """Do nothing. Unlike other fields, this one must not submit half-typed text when the user clicks elsewhere."""

    def keyPressEvent(self, a0: Any) -> None:
        """Handle a key press, and keep the keyboard focus in this field after a wrong answer.

        If the field lost the focus, the keys typed for the next answer would trigger the window's shortcuts.
        """
        has_answer = bool(self.text().strip())
        if has_answer or a0.key() != Qt.Key.Key_Q:  # Q moves the focus here, so ignore a second Q in an empty field.
            super().keyPressEvent(a0)
        if has_answer and self.isVisible():
            self.setFocus()


class QuestionBox(QWidget):
    """The question of the current lesson step, with the controls for its kind of answer. It is hidden otherwise."""

    def __init__(self, values: WindowValues, theme: Theme, responder: Responder, lessons: LessonActions) -> None:
        super().__init__()
        self._values, self._player = values, lessons.player
        self._shown = None
        self.text, self.verdict = Paragraph(theme, "question"), Paragraph(theme, "lesson")
        self.choices = [
            button("", f"Choose this answer. Key: {n + 1}.", partial(self.choose, n)) for n in range(MOST_CHOICES)
        ]
        for choice in self.choices:
            choice.setMinimumWidth(1)
        self.field = AnswerField(theme, responder, 150, str, self._submit)
        self.unit = plain_label(role="lesson")
        self.field.setAccessibleName("Your answer")
        self.field.setPlaceholderText("Press Q to type")
        set_tip(self.field, "Type a number or a formula, such as pi/4, and press Enter. Key: Q.")
        self.sides = {
            is_hidden: button(text, "Hear this filter. Key: T.", responder.guarded(partial(lessons.hear, is_hidden)))
            for is_hidden, text in ((True, "Hidden"), (False, "Yours"))
        }
        for side in self.sides.values():
            side.setCheckable(True)
            side.clicked.connect(self._show_side)
        self.check = button("Check", "Check whether your filter settings answer the question. Key: Q.", self.answer)
        sides = row(*self.sides.values(), spacing=2)
        self._choices = row(*self.choices, spacing=6)
        controls = row(self._choices, self.field, self.unit, sides, self.check, None, spacing=6)
        self.setLayout(column(self.text, controls, self.verdict, None, spacing=4))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        values.follow(self._show, LESSON, HIDDEN_FILTER, *LESSON_TEXT_PARAMETERS)

    def resizeEvent(self, a0: Any) -> None:
        self._arrange_choices()

    def _arrange_choices(self) -> None:
        needed_px = sum(choice.sizeHint().width() + 6 for choice in self.choices if not choice.isHidden())
        flow = QBoxLayout.Direction
        self._choices.setDirection(flow.TopToBottom if needed_px > self.width() else flow.LeftToRight)

    def advance(self, is_by_key: bool = False) -> None:
        """Submit the typed answer if there is one, and otherwise continue the lesson."""
        if self.field.isModified() and self.field.text().strip():
            self.field.editingFinished.emit()
        else:
            self._player.advance(is_by_key)

    def choose(self, index: int) -> None:
        """Answer an open multiple-choice question with the choice at `index`."""
        attempt = self._player.attempt
        if isinstance(attempt, PredictionAttempt) and attempt.is_open and index < len(attempt.choices):
            attempt.choose(index)

    def answer(self) -> None:
        """Let the student answer the lesson's current question.

        If the question asks for a number, focus the answer field. If it asks the student to set the filter, check
        whether the filter is set correctly.
        """
        attempt = self._player.attempt
        if isinstance(attempt, CalculationAttempt) and attempt.is_open:
            self.field.setFocus()
        elif isinstance(attempt, TaskAttempt | EarAttempt) and attempt.is_open:
            attempt.check()

    def _submit(self, typed: str) -> None:
        if isinstance(attempt := self._player.attempt, CalculationAttempt) and attempt.is_open and typed.strip():
            attempt.give(typed)

    def _show(self) -> None:
        attempt = self._player.attempt
        is_open = attempt is not None and attempt.is_open
        # Discard half-typed text. Otherwise it would be submitted when the field loses the focus.
        if attempt is not self._shown or not is_open:
            self._shown = attempt
            self.field.cancel_typing()
        self.setVisible(attempt is not None)
        if attempt is None:
            return
        self.text.show_text(self.full_text(attempt))
        self.verdict.show_text(attempt.verdict)
        self.verdict.setVisible(bool(attempt.verdict))
        choices = attempt.choices if isinstance(attempt, PredictionAttempt) and is_open else []
        for index, choice in enumerate(self.choices):
            choice.setText(f"{index + 1}  {literal(choices[index])}" if index < len(choices) else "")
            choice.setVisible(index < len(choices))
        self._arrange_choices()
        self.unit.setText(attempt.unit_and_tolerance if isinstance(attempt, CalculationAttempt) else "")
        for part in (self.field, self.unit):
            part.setVisible(isinstance(attempt, CalculationAttempt) and is_open)
        self.check.setVisible(isinstance(attempt, TaskAttempt | EarAttempt) and is_open)
        self._show_side()

    def full_text(self, attempt: Attempt) -> str:
        """Return the question's text, followed by the given values and the tolerance if the student needs them.

        If a step sets α directly, its values are stated, because the question may hide the field that shows α.
        """
        step, sentences = self._player.step, [attempt.text]
        if step and step.alpha is not None and not isinstance(attempt, EarAttempt):
            sentences.append(describe_givens(step, attempt.asked_filter, step.rate_or(self._values.sample_rate)))
        if isinstance(attempt, TaskAttempt) and "±" not in attempt.text:
            sentences.append(describe_tolerance(attempt.question))
        return " ".join(sentences).strip()

    def _show_side(self) -> None:
        """Update the two buttons that show which filter is playing in a listening test.

        "Hidden" is the secret filter that the student must match by ear, and "Yours" is the student's own filter.
        """
        hidden = self._values[HIDDEN_FILTER]
        for is_hidden, side in self.sides.items():
            side.setVisible(bool(hidden.cutoff_hz))
            side.setChecked(is_hidden == hidden.is_heard)
