"""Keeps generated requests from naming a program that exists."""

import schemathesis


@schemathesis.hook
def before_call(context, case, kwargs):
    if isinstance(case.body, dict) and isinstance(case.body.get("command"), str):
        case.body["command"] = "/nonexistent/" + case.body["command"].replace("..", "")
