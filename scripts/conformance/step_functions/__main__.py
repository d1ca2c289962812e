"""Runs LocalStack's tests of Step Functions against packrun, and compares what they see with their recordings from AWS."""

import sys
import tempfile
from pathlib import Path

import pytest

import imports
from replay import Replay
from stand_ins import StandIns

FOLDERS = "services callback error_handling timeouts activities credentials states_variables test_state local_mocking"

if len(sys.argv) < 2:
    sys.exit("Usage: npm run conformance:step-functions -- LOCALSTACK_CHECKOUT [PYTEST_OPTION...]")
checkout = Path(sys.argv[1]).resolve()
tests = checkout / "tests/aws/services/stepfunctions/v2"
if not tests.is_dir():
    sys.exit(f"There is no {tests}. Give the root of a checkout of localstack/localstack.")
paths = [*(tests / name for name in FOLDERS.split()), *sorted(tests.glob("test_sfn_api*.py"))]
paths.append(tests / "scenarios/test_base_scenarios.py")

with tempfile.TemporaryDirectory() as folder, StandIns(Path(folder)) as stand_ins:
    imports.install(checkout)
    replay = Replay(stand_ins)
    options = ["-c", "/dev/null", "--rootdir", str(checkout), "--noconftest", "-p", "no:cacheprovider"]
    options += ["-p", "localstack.testing.pytest.fixtures", "-p", "localstack.testing.pytest.stepfunctions.fixtures"]
    options += ["-q", "--tb=no", "-rN", "--disable-warnings", "--timeout=150"]
    status = pytest.main([*options, *sys.argv[2:], *map(str, paths)], plugins=[replay])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        sys.exit(f"The tests could not be run: {status!r}")
    sys.exit(0 if replay.report() >= 0.95 else 1)
