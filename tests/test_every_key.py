"""Changing any key of any kind of file changes a result, or gives a note or a refusal.

Keys are found from the classes that declare them. A new one needs a value in `key_cases/`.
"""

import importlib
import pkgutil
from contextlib import chdir

import pytest

import jaxlarva
from jaxlarva.reading.strict_keys import Strict

from key_cases import CASES, LABELS, TOLERANCES
from key_cases.case import write_files


def declared_tables():
    for module in pkgutil.walk_packages(jaxlarva.__path__, "jaxlarva."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    found, waiting = set(), [Strict]
    while waiting:
        found.update(below := waiting.pop().__subclasses__())
        waiting += below
    return {each for each in found if each.__module__.startswith("jaxlarva.")}


def declaration(table, key):
    """A key, with the class that first has it."""
    return next(
        each for each in table.__mro__[::-1] if key in vars(each).get("__annotations__", ())
    ), key


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    """For a case, what a change of each key does."""
    folder, done = tmp_path_factory.mktemp("keys"), {}
    write_files(folder)

    def effect(case, keys, usual):
        try:
            result, notes = case.outcome(keys)
        except jaxlarva.InputError:
            return "refusal"
        return "result" if result != usual[0] else "note" if {*notes} - {*usual[1]} else "nothing"

    def effects(name):
        case = CASES[name]
        if name not in done:
            with chdir(folder):
                usual = case.outcome(case.usual)
                assert case.outcome(case.usual) == usual, "or any change would pass for an effect"
                done[name] = {
                    key: effect(case, case.usual | {key: case.others[key]}, usual)
                    for key in case.only or case.table.model_fields
                }
        return done[name]

    return effects


def test_every_declared_key_has_a_case():
    walked = {case.table for case in CASES.values() if not case.only}
    tables = declared_tables()
    most_specific = {each for each in tables if not tables & {*each.__subclasses__()}}
    assert not most_specific - walked
    for name, case in CASES.items():
        for key in case.only or case.table.model_fields:
            assert key in case.others, f"{name} needs another value for {key}"
            assert case.others[key] != case.usual.get(key, case.table.model_fields[key].default)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * c.is_slow) for n, c in CASES.items()]
)
def test_no_key_is_passed_over_in_silence(name, walk):
    silent = {key for key, effect in walk(name).items() if effect == "nothing"}
    assert not {key for key in silent if (CASES[name].table, key) not in LABELS}


@pytest.mark.slow
@pytest.mark.parametrize(
    "table", {case.table: 0 for case in CASES.values()}, ids=lambda t: t.__name__
)
def test_every_key_changes_a_result_somewhere(table, walk):
    """A value that is always refused would show nothing about its key."""
    waiting = {declaration(table, key) for key in table.model_fields} - LABELS - TOLERANCES
    for name, case in sorted(CASES.items(), key=lambda each: each[1].is_slow):
        if waiting & {declaration(case.table, key) for key in case.only or case.table.model_fields}:
            acting = (key for key, effect in walk(name).items() if effect == "result")
            waiting -= {declaration(case.table, key) for key in acting}
    assert not waiting
