"""The plug-in for pytest that gives the tests their clients, and scores them."""

import json
import re
from collections import Counter, defaultdict

import boto3
import pytest
from botocore.config import Config

from compare import compare, details_of, parsed
from imports import Dummy
from stand_ins import ACCOUNT, REGION, TOKEN

UNSERVED = {
    r"test_ecs_task_service": "deploys containers with the CDK",
    r"test_cloudformation_definition": "deploys a state machine with CloudFormation",
}


class Clients:
    def __init__(self, stand_ins, config=None):
        self.stand_ins = stand_ins
        self.config = Config(retries={"total_max_attempts": 1}, inject_host_prefix=False).merge(config or Config())

    def __getattr__(self, name):
        is_ours = name == "stepfunctions"
        client = boto3.client(
            name.rstrip("_"),
            endpoint_url=f"{self.stand_ins.packrun_url}/sfn" if is_ours else self.stand_ins.moto_url,
            aws_access_key_id="dummy",
            aws_secret_access_key="dummy",
            aws_session_token=TOKEN if is_ours else None,
            config=self.config,
        )
        setattr(self, name, client)
        return client


class Snapshot:
    def __init__(self):
        self.seen = {}

    def match(self, key, value):
        self.seen[key] = json.loads(json.dumps(value, default=str))

    def __getattr__(self, _):
        return Dummy


def fixtures_of(stand_ins):
    """Those that stand in for LocalStack's own."""

    class Fixtures:
        @pytest.fixture(scope="session")
        def aws_client_factory(self):
            return lambda config=None, **_: Clients(stand_ins, config)

        @pytest.fixture(scope="session")
        def aws_client(self):
            return Clients(stand_ins)

        @pytest.fixture(scope="session")
        def secondary_aws_client(self, aws_client):
            return aws_client

        @pytest.fixture(scope="session")
        def account_id(self):
            return ACCOUNT

        @pytest.fixture(scope="session")
        def region_name(self):
            return REGION

        @pytest.fixture
        def snapshot(self, request):
            return request.node.snapshot

        @pytest.fixture
        def create_lambda_function(self):
            def create(func_name, handler_file, **_):
                return {"CreateFunctionResponse": {"FunctionArn": stand_ins.add_function(func_name, handler_file)}}

            return create

        @pytest.fixture
        def mock_config_file(self):
            return lambda content: stand_ins.mock_file.write_text(json.dumps(content)) and str(stand_ins.mock_file)

    return Fixtures()


def recording_of(item):
    file = item.path.with_suffix(".snapshot.json")
    recordings = json.loads(file.read_text()) if file.exists() else {}
    return recordings.get(item.nodeid, {}).get("recorded-content")


def gateway_reply(recording):
    """What API Gateway has answered in the recording."""
    for details in details_of(recording.get("get_execution_history", {}).get("events", [])):
        output = parsed(details.get("output"))
        if isinstance(output, dict) and "ResponseBody" in output:
            return output["StatusCode"], {}, json.dumps(output["ResponseBody"])
    return 403, {}, json.dumps({"message": "Missing Authentication Token"})


class Replay:
    def __init__(self, stand_ins):
        self.stand_ins = stand_ins
        self.items = []
        self.left_out = Counter()

    @pytest.hookimpl(trylast=True)
    def pytest_configure(self, config):
        config.pluginmanager.register(fixtures_of(self.stand_ins))

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items):
        for item in items:
            if "/scenarios/" in item.nodeid and "item_reader" not in item.name:
                continue
            item.recording, item.snapshot, item.problem = recording_of(item), Snapshot(), None
            reason = next((why for pattern, why in UNSERVED.items() if re.search(pattern, item.nodeid)), None)
            if reason or not item.recording:
                self.left_out[reason or "has no recording"] += 1
                continue
            # What LocalStack cannot do itself was recorded all the same.
            for node in item.listchain():
                node.own_markers = [mark for mark in node.own_markers if mark.name not in ("skip", "skipif")]
            self.items.append(item)
        items[:] = self.items

    def pytest_runtest_setup(self, item):
        self.stand_ins.own.gateway_reply = lambda: gateway_reply(item.recording)
        # No API is set up where its recorded reply is served.
        if hasattr(item.cls, "_create_lambda_api_response"):
            item.cls._create_lambda_api_response = staticmethod(lambda *_, **__: (self.stand_ins.own_url, "stage"))

    def pytest_runtest_makereport(self, item, call):
        if call.excinfo and call.when != "teardown":
            item.problem = call.excinfo

    def report(self):
        """Prints each test that differs, and the counts. Gives the share that agrees."""
        counts = defaultdict(Counter)
        print()
        for item in self.items:
            name = item.nodeid.partition("/v2/")[2]
            if item.problem and item.problem.errisinstance(pytest.skip.Exception):
                self.left_out["skips itself"] += 1
                continue
            problem = item.problem and f"{item.problem.typename}: {str(item.problem.value)[:300]}"
            in_outcome, in_output = compare(item.recording, item.snapshot.seen)
            in_outcome = problem or in_outcome
            if in_outcome or in_output:
                print(f"{'OUTCOME' if in_outcome else 'OUTPUT'} {name}\n  {in_outcome or in_output}")
            score = Counter(all=1, outcome=int(not in_outcome), output=int(not in_outcome and not in_output))
            for group in (re.match(r"test_sfn_api|\w+", name)[0], "all"):
                counts[group] += score

        for group, score in sorted(counts.items(), key=lambda entry: entry[0] == "all"):
            print(f"{group}: {score['outcome']} of {score['all']} agree, and {score['output']} in their output too")
        for reason, count in self.left_out.items():
            print(f"Left out, since it {reason}: {count}")
        return counts["all"]["outcome"] / max(1, counts["all"]["all"])
