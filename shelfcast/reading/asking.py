"""Every question that a file leaves open, found in one go."""

import re
import shlex
from collections.abc import Callable
from typing import TypeVar

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.questions import Answer, QuestionError, QuestionsError
from shelfcast.reading.options import ReadOptions

Read = TypeVar("Read")


def option_answer(name: str, value: str) -> Answer:
    return Answer(f"--{name.replace('_', '-')} {shlex.quote(value)}", {"input": {name: value}})


def column_answer(field: str, column: str) -> Answer:
    return Answer(f"--map {field}={column and shlex.quote(column)}", {"input": {"columns": {field: column}}})


def for_kind(error: QuestionError, kind: str) -> QuestionError:
    """The same questions, with answers that hold for one kind of planner's file."""

    def scoped(answer: Answer) -> Answer:
        flag, _, value = answer.flag.partition(" ")
        return Answer(
            f"{flag} {kind}{'.' if flag == '--map' else '='}{value}", {"files": {kind: answer.settings["input"]}}
        )

    text = re.sub(rf"--map (?!{kind}\.)", f"--map {kind}.", str(error))
    text = re.sub(r"--(?:decimal|date-order) ", rf"\g<0>{kind}=", text)
    if not isinstance(error, QuestionsError):
        return QuestionError(text, list(map(scoped, error.answers)))
    several = QuestionsError([for_kind(question, kind) for question in error.questions])
    several.args = (text,)
    return several


def with_all_questions(read: Callable[[ReadOptions], Read], options: ReadOptions) -> Read:
    """After a question, read on as if it had its likeliest answer, only to meet the next."""
    questions: list[QuestionError] = []
    while True:
        try:
            result = read(options)
        except QuestionError as question:
            answer = question.answers[0]
            if any(answer == earlier.answers[0] for earlier in questions):
                break
            questions.append(question)
            given = answer.settings["input"]
            options = options.model_copy(update={**given, "columns": options.columns | given.get("columns", {})})
        except ShelfcastError as obstacle:
            if not questions:
                raise
            raise QuestionsError(questions, obstacle) from None
        else:
            if not questions:
                return result
            break
    raise QuestionsError(questions) if len(questions) > 1 else questions[0]
