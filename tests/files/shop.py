"""A planner that gets a shop's exports as `send` writes them."""

from opp_stream.domain.site import Site
from opp_stream.files.errors import InputFile
from opp_stream.files.orders import read_entries
from tests.horizon.floor import Floor, site_file


class Shop(Floor):
    def __init__(self, folder, has_site_file=False, **changes):
        super().__init__(site_file("confirm", **changes))
        self._path = folder / "orders.csv"
        self._described = Site(**self.site) if has_site_file else None

    def messages(self, table):
        self._path.write_text(table)
        source = InputFile(self._path, lambda remark: None)
        entries = read_entries(source, None, self._described, as_update=True)
        return [entry.json().encode() for entry in entries]

    def export(self, *tables, pause=15):
        for table in tables:
            self.send(*self.messages(table))
            self.wait(pause)

    def wanted(self):
        return sorted((p["order_id"], p["sku"], p["quantity"]) for p in self.open_picks())
