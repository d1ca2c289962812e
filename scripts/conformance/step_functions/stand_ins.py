"""packrun's server, moto, and a stand-in for Lambda and API Gateway. All listen on loopback."""

import base64
import json
import os
import re
import runpy
import subprocess
import sys
import threading
import traceback
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

PACKRUN = Path(__file__).parents[3] / "bin/packrun.cjs"
ACCOUNT, REGION, TOKEN = "123456789012", "us-east-1", "token-of-the-conformance-run"


class Handler(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        invoked = re.match(r"/2015-03-31/functions/([^/]+)/invocations", self.path)
        status, headers, text = self.invoke(unquote(invoked[1]), body) if invoked else self.server.gateway_reply()
        content = text.encode()
        self.send_response(status)
        standard = {"Content-Type": "application/json", "x-amzn-RequestId": str(uuid.uuid4())}
        for name, value in {**standard, **headers, "Content-Length": len(content)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = answer

    def invoke(self, name, body):
        handler = self.server.functions.get(name.partition("function:")[2].partition(":")[0] or name)
        if not handler:
            message = json.dumps({"Message": f"Function not found: {name}", "Type": "User"})
            return 404, {"x-amzn-ErrorType": "ResourceNotFoundException"}, message
        if self.headers.get("X-Amz-Invocation-Type") == "Event":
            return 202, {}, ""
        headers = {"X-Amz-Executed-Version": "$LATEST"}
        if self.headers.get("X-Amz-Log-Type") == "Tail":
            headers["X-Amz-Log-Result"] = base64.b64encode(b"START\nEND\n").decode()
        try:
            result = handler(json.loads(body or "{}"), None)
            # Lambda's runtime passes bytes on as they are.
            return 200, headers, result.decode() if isinstance(result, bytes) else json.dumps(result)
        except Exception as error:
            failure = {"errorMessage": str(error), "errorType": type(error).__name__, "requestId": str(uuid.uuid4())}
            failure["stackTrace"] = traceback.format_tb(error.__traceback__)[1:]
            return 200, {**headers, "X-Amz-Function-Error": "Unhandled"}, json.dumps(failure)

    def log_message(self, *_):
        pass


class StandIns:
    def __init__(self, folder):
        self.folder = folder
        self.mock_file = folder / "mocks.json"
        self.processes = []

    def __enter__(self):
        self.own = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.own.functions = {}
        threading.Thread(target=self.own.serve_forever, daemon=True).start()
        self.own_url = f"http://127.0.0.1:{self.own.server_port}"
        for name in [name for name in os.environ if name.startswith(("AWS_", "PACKRUN_")) or "proxy" in name.lower()]:
            del os.environ[name]
        os.environ.update(AWS_ACCESS_KEY_ID="dummy", AWS_SECRET_ACCESS_KEY="dummy", AWS_EC2_METADATA_DISABLED="true")
        os.environ.update(AWS_REGION=REGION, AWS_DEFAULT_REGION=REGION)
        self.mock_file.write_text("{}")
        try:
            self.moto_url = self.start("moto", ["moto_server", "--host", "127.0.0.1", "--port", "0"], {})
            settings = {
                "AWS_ENDPOINT_URL": self.moto_url,
                "AWS_ENDPOINT_URL_LAMBDA": self.own_url,
                "PACKRUN_HOME": str(self.folder / "home"),
                "PACKRUN_TOKEN": TOKEN,
                "SFN_MOCK_CONFIG": str(self.mock_file),
            }
            self.packrun_url = self.start("packrun", ["node", str(PACKRUN), "serve", "--port", "0"], settings)
        except BaseException:
            self.__exit__()
            raise
        self.refuse_other_hosts()
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.terminate()
            process.wait()

    def start(self, name, command, settings):
        """Gives the URL that the program prints."""
        log = self.folder / f"{name}.log"
        with log.open("w") as output:
            process = subprocess.Popen(command, env={**os.environ, **settings}, stdout=output, stderr=output)
        self.processes.append(process)
        while not (found := re.search(r"http://127\.0\.0\.1:[1-9]\d*(?=\s)", log.read_text())):
            try:
                process.wait(0.2)
            except subprocess.TimeoutExpired:
                continue
            raise SystemExit(f"{name} has ended:\n{log.read_text()}")
        return found[0]

    def refuse_other_hosts(self):
        """The tests are another project's, and some were written to reach AWS."""
        ours = {("127.0.0.1", int(url.rpartition(":")[2])) for url in (self.own_url, self.moto_url, self.packrun_url)}

        def audit(event, args):
            address = args[1] if event == "socket.connect" else args if event == "socket.getaddrinfo" else None
            if address and tuple(address[:2]) not in ours:
                raise PermissionError(f"{address[:2]} is not one of the stand-ins")

        sys.addaudithook(audit)

    def add_function(self, name, file):
        self.own.functions[name] = runpy.run_path(file)["handler"]
        return f"arn:aws:lambda:{REGION}:{ACCOUNT}:function:{name}"
