import pytest

from opp_stream.domain.site import Site
from opp_stream.files.errors import InputError
from opp_stream.files.options import OrderFileOptions
from opp_stream.files.orders import read_orders


class OrderFiles:
    """Writes a file and reads it back, keeping what the reader remarks."""

    def __init__(self, folder):
        self.folder = folder
        self.remarks = []
        self.skus = ["S1"]
        self.site_keys = {"pick_time": {"line_seconds": 10}}

    def orders(self, content, name="orders.csv", **options):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        site = Site(
            site="dc1",
            conveyor={"loop_seconds": 0},
            buffers=[{"id": "B1", "travel_seconds": 0}],
            pickers=[{"id": "P1", "buffers": ["B1"]}],
            locations=[{"id": sku, "sku": sku, "buffer": "B1"} for sku in self.skus],
            **self.site_keys,
        )
        self.remarks.clear()
        return read_orders(path, site, OrderFileOptions(**options), self._keep)

    def lines(self, content, name="orders.csv", **options):
        orders = self.orders(content, name, **options)
        return [(o.order_id, line.sku, line.quantity) for o in orders for line in o.lines]

    def error(self, content, name="orders.csv", **options):
        with pytest.raises(InputError) as raised:
            self.orders(content, name, **options)
        return self._short(str(raised.value))

    def _keep(self, remark):
        self.remarks.append(self._short(remark))

    def _short(self, text):
        assert text.startswith(str(self.folder)), "every message starts with the file"
        return text.removeprefix(f"{self.folder}/")


@pytest.fixture
def read(tmp_path):
    return OrderFiles(tmp_path)
