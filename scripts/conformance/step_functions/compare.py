"""Compares what a test has seen with its recording, in which <angle brackets> stand for ids, names and times."""

import json
import operator
import re

# What makes the outcome of a request that is no history.
OUTCOME = {"status", "error", "nextState", "result", "Code", "exception_typename", "HTTPStatusCode", "redriveStatus"}
# Texts that each implementation words itself, and what belongs to a stand-in.
INCIDENTAL = re.compile(r"Sdk\w+Metadata|ResponseMetadata|Headers|[cC]ause|[mM]essage|exception_value|.*(Date|[tT]imestamp)")
PLACEHOLDER = re.compile(r"<[^<>]+>|111111111111|^(?:date|time|datetime|timestamp)$|\b\w+_(?:arn|name|url)\b")


def parsed(value):
    try:
        return json.loads(value) if isinstance(value, str) and value[:1] in '{["' else value
    except ValueError:
        return value


def outcome_of(value):
    """The types of a history's events and the error that it ends with, or else the fields that tell how a request went."""
    if isinstance(value, dict) and isinstance(value.get("events"), list) and all("type" in it for it in value["events"]):
        errors = [details.get("error") for details in details_of(value["events"][-1:])]
        return {"events": [event["type"] for event in value["events"]], "error": errors}
    if isinstance(value, list):
        return {"length": len(value)}
    if not isinstance(value, dict):
        return {}
    outcome = {}
    for key, part in value.items():
        if key in OUTCOME and isinstance(part, (str, int)):
            outcome[key] = part
        elif key in ("Error", "ResponseMetadata") or isinstance(part, list):
            outcome.update({f"{key}.{inner}": it for inner, it in outcome_of(part).items()})
    return outcome


def details_of(events):
    return [details for event in events for key, details in event.items() if key.endswith("EventDetails")]


def output_of(value):
    """What an execution has given, or else the whole answer."""
    is_history = isinstance(value, dict) and "events" in outcome_of(value)
    return details_of(value["events"][-1:]) if is_history else value


def fits(recorded, seen):
    if not isinstance(recorded, str) or seen is None:
        return recorded == seen
    return re.fullmatch(".*".join(map(re.escape, PLACEHOLDER.split(recorded))), str(seen), re.S) is not None


def difference(recorded, seen, path, agree=operator.eq):
    """The first place where they differ."""
    recorded, seen = parsed(recorded), parsed(seen)
    if isinstance(recorded, dict) and isinstance(seen, dict):
        keys = [key for key in {**recorded, **seen} if not INCIDENTAL.fullmatch(key)]
        pairs = [(f"{path}.{key}", recorded.get(key), seen.get(key)) for key in keys]
    elif isinstance(recorded, list) and isinstance(seen, list) and len(recorded) == len(seen):
        pairs = [(f"{path}[{at}]", *pair) for at, pair in enumerate(zip(recorded, seen))]
    else:
        return None if agree(recorded, seen) else f"{path}: recorded {brief(recorded)}, seen {brief(seen)}"
    return next(filter(None, (difference(left, right, place, agree) for place, left, right in pairs)), None)


def outcomes_of(recorded, seen):
    """Some recordings have shuffled the events within a Parallel state, blanked their ids and lost the state's end."""
    pair = outcome_of(recorded), outcome_of(seen)
    if all("events" in it for it in pair) and any(isinstance(event["id"], list) for event in recorded["events"]):
        for outcome in pair:
            outcome["events"] = sorted(it for it in outcome["events"] if not re.fullmatch("ParallelState(Failed|Succeeded)", it))
    return pair


def compare(recording, seen):
    """Where the outcomes differ, and where the outputs do."""
    outcomes = (difference(*outcomes_of(it, seen.get(key)), key) for key, it in recording.items())
    outputs = (difference(output_of(it), output_of(seen.get(key)), key, fits) for key, it in recording.items())
    return next(filter(None, outcomes), None), next(filter(None, outputs), None)


def brief(value):
    return " ".join(value)[:900] if isinstance(value, list) and all(isinstance(it, str) for it in value) else json.dumps(value)[:200]
