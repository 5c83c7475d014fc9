"""Everything that the planner knows of one site."""

from opp_stream.horizon.backlog import Backlog
from opp_stream.horizon.belt import Belt
from opp_stream.horizon.books import Books
from opp_stream.horizon.crew import Crew
from opp_stream.horizon.loop import Loop
from opp_stream.horizon.outlook import Outlook
from opp_stream.horizon.stock import Stock
from opp_stream.horizon.tentative import Tentative


class State:
    """`books` is what is stored. The other parts are built from it."""

    def __init__(self, books: Books) -> None:
        self.site = books.site
        self.books = books
        self.stock = Stock(self.books)
        self.crew = Crew(self.books)
        self.belt = Belt(self.books, Loop(self.crew.layout))
        self.outlook = Outlook(self.books, self.belt, self.crew)
        self.backlog = Backlog(self.books)
        self.plan = Tentative()
