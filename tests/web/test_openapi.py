"""The API against its own description, with calls that schemathesis makes up."""

import asyncio
import threading

import pytest
import schemathesis
from aiohttp.test_utils import TestServer
from hypothesis import HealthCheck, settings
from schemathesis.specs.openapi.checks import negative_data_rejection

from opp_stream.web.api.openapi import description
from tests.monitor.samples import small_site
from tests.monitor.shift import order
from tests.web.rig import Floor, bearer

api = schemathesis.openapi.from_dict(description())
api.config.phases.update(phases=["fuzzing"])  # The coverage phase alone takes half a minute.


@pytest.fixture(scope="module")
def base_url():
    floor = Floor(small_site())
    floor.send(order("A-1001", "S000", "S002", "unknown"), order("B", "S001"), then_wait=5)
    loop = asyncio.new_event_loop()
    server = TestServer(floor.app())
    loop.run_until_complete(server.start_server())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield str(server.make_url("/"))
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.run_until_complete(server.close())
        loop.close()


def test_the_description_is_valid_openapi(base_url):
    served = schemathesis.openapi.from_url(f"{base_url}api/v1/openapi.json", headers=bearer())
    served.validate()
    assert served.raw_schema["paths"].keys() == description()["paths"].keys()


@api.parametrize()
@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
def test_every_answer_is_as_described(case, base_url):
    # Messages are also taken in looser forms than the schemas give, such as "2" for 2.
    lenient = [negative_data_rejection] if case.path.endswith("/messages") else []
    case.call_and_validate(base_url, headers=bearer(), excluded_checks=lenient)


@pytest.mark.parametrize("path", [path for path in description()["paths"] if "{site}" in path])
def test_what_is_found_is_as_described(path, base_url):
    parameters = description()["paths"][path]["get"]["parameters"]
    ids = {
        each["name"]: each["schema"]["examples"][0] for each in parameters if each["in"] == "path"
    }
    case = api[path]["GET"].Case(path_parameters=ids)
    found = case.call_and_validate(base_url, headers=bearer()).json()
    assert any(map(found.get, ("picks", "releases", "buffers"))) or found == {"results": {}}
