"""Loads LocalStack's tests and their helpers, with a dummy for each part of LocalStack itself."""

import importlib.machinery
import inspect
import sys
import types

REAL = (
    "localstack.aws.api.stepfunctions",
    "localstack.aws.api.lambda_",
    "localstack.aws.api.sqs",
    "localstack.services.stepfunctions.asl.eval.count_down_latch",
    "localstack.services.stepfunctions.asl.utils.encoding",
    "localstack.testing.pytest.fixtures",
    "localstack.testing.pytest.stepfunctions",
    "localstack.utils.aws.arns",
    "localstack.utils.aws.resources",
    "localstack.utils.strings",
    "localstack.utils.sync",
    "tests.aws.services.stepfunctions",
)
REPLACED = ("localstack", "localstack_snapshot", "tests", "aws_cdk", "pytest_httpserver", "werkzeug", "yaml")


class DummyType(type):
    def __new__(cls, name, bases, body, **_):
        return super().__new__(cls, name, bases, body)

    def __getattr__(cls, name):
        if name.startswith("_") or name in ("pytestmark", "mark"):
            raise AttributeError(name)
        return Dummy

    def __call__(cls, *args, **fields):
        # The generated types of the API are dictionaries.
        if cls is not Dummy:
            return dict(*args, **fields)
        is_decorator = len(args) == 1 and (inspect.isfunction(args[0]) or inspect.isclass(args[0]))
        return args[0] if is_decorator else Dummy

    def __getitem__(cls, _):
        return Dummy

    def __iter__(cls):
        return iter(())


class Dummy(metaclass=DummyType):
    pass


class Finder:
    def __init__(self, checkout, known):
        self.roots = {"localstack": checkout / "localstack-core", "tests": checkout}
        self.known = known

    def find_spec(self, name, *_):
        if name.partition(".")[0] not in REPLACED or any(f"{name}.".startswith(f"{real}.") for real in REAL):
            return None
        return importlib.machinery.ModuleSpec(name, self, is_package=True)

    def create_module(self, spec):
        return types.ModuleType(spec.name)

    def exec_module(self, module):
        name = module.__name__
        root = self.roots.get(name.partition(".")[0])
        module.__path__ = [str(root.joinpath(*name.split(".")))] if root else []
        vars(module).update(self.known.get(name, {}))

        def attribute(key):
            inner = f"{name}.{key}"
            if inner in REAL or inner in self.known:
                return importlib.import_module(inner)
            # pytest looks for these in each package.
            if key.lower().startswith(("pytest", "setup", "teardown")):
                raise AttributeError(key)
            return getattr(Dummy, key)

        module.__getattr__ = attribute


def install(checkout):
    known = {
        "localstack.config": {"DEFAULT_ENCODING": "utf-8"},
        "localstack.testing.config": {"TEST_AWS_REGION_NAME": "us-east-1"},
        "localstack.testing.aws.util": {"is_aws_cloud": lambda: False},
        "tests.aws.test_notifications": {"PUBLICATION_RETRIES": 20, "PUBLICATION_TIMEOUT": 0.5},
        "localstack.services.stepfunctions.asl.utils.json_path": {"NoSuchJsonPathError": LookupError},
    }
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(checkout))
    sys.meta_path.insert(0, Finder(checkout, known))
