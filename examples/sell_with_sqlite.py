"""A booking desk. Each night's selling state is a row in SQLite, so that many processes can sell, and any may crash."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime
from decimal import Decimal

import tailcert

SCHEMA = """
CREATE TABLE IF NOT EXISTS nights (night TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS bookings (request TEXT PRIMARY KEY, night TEXT NOT NULL, rate TEXT NOT NULL);
"""


def night_of(when):
    """One name for a night, whether it comes as a date, a datetime or the ISO text of either. A word stays as it is."""
    text = str(when).strip()
    return datetime.fromisoformat(text).date().isoformat() if text[0].isdigit() else text


def book(database, design, night, request, rate):
    """Take a request at its own rate, or refuse it. To repeat an accepted request books nothing more."""
    night = night_of(night)
    with closing(sqlite3.connect(database, timeout=60, isolation_level=None)) as desk:
        desk.executescript(SCHEMA)
        desk.execute("BEGIN IMMEDIATE")  # one seller at a time; without COMMIT, nothing below has happened
        booked = desk.execute("SELECT night, rate FROM bookings WHERE request = ?", [request]).fetchone()
        if booked is not None:
            booked_night, booked_rate = booked
            if booked_night != night or Decimal(booked_rate) != Decimal(str(rate)):
                raise ValueError(f"request {request} has already booked {booked_night} at {booked_rate}")
            return True
        row = desk.execute("SELECT state FROM nights WHERE night = ?", [night]).fetchone()
        seller = tailcert.Mechanism.restore(design, json.loads(row[0])) if row else tailcert.Mechanism(design)
        is_taken = seller.offer(rate)
        if is_taken:
            desk.execute("INSERT INTO bookings VALUES (?, ?, ?)", [request, night, str(rate)])
        # The state is saved after a refusal too, or else the next request would draw the night's seed again.
        desk.execute("REPLACE INTO nights VALUES (?, ?)", [night, json.dumps(seller.state())])
        desk.execute("COMMIT")
        return is_taken


if __name__ == "__main__":
    rooms = tailcert.Mixture(50, 400, 0.3, [tailcert.Ladder(1, [(2, 50), (1, 150)])])
    answers = [book("desk.db", rooms, "2027-06-01", f"r{at}", rate) for at, rate in enumerate([60, 90, 80, 200, 400])]
    print(sum(answers), "of 5 requests are taken:", answers)
    assert answers == [True, True, False, True, False]
