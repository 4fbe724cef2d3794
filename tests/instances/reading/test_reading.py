import gzip
import hashlib
import io
import zipfile
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances import InputError, Reading, as_instance, read_buyers, read_db1b, write_buyers

VALUES = [215.5, 1349.25, 88]
CLEAN = "id,city,fare\n1,Zürich,215.5\n2,Boston,1349.25\n3,Austin,88\n"
FRAME = pd.read_csv(io.StringIO(CLEAN))


@pytest.fixture
def read(tmp_path):
    def run(content, low=1, high=5000, **options):
        (tmp_path / "buyers").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_buyers(tmp_path / "buyers", Reading(**options), low=low, high=high)

    return run


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return buffer.getvalue()


TABLES = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "mac_roman")
    },
    "CR": CLEAN.replace("\n", "\r"),
    "CRLF, trailing commas": CLEAN.replace("\n", ",\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "semicolons": "id;Fare \n1;215,50 €\n2;1.349,25 €\n3;88 €\n",
    "sep line": "sep=|\nid|FARE\n1|215.5\n2|1\u202f349.25\n3|88\n",
    "dollars": 'id, fare\n1, "$215.50"\n2, "$1,349.25"\n3, $88 \n',
    "title": "Fares, 2024\n\n" + CLEAN.replace("\n2", "\n,,\n\n2"),
    "quoted line break": CLEAN.replace("Boston", '"Bos\nton"'),
    "joined files": CLEAN.replace("\n3", "\nid,city,fare\n3"),
    "records": FRAME.to_json(orient="records"),
    "columns": FRAME.to_json(),
    "split": FRAME.to_json(orient="split"),
    "JSON Lines": FRAME.to_json(orient="records", lines=True),
    "xlsx": workbook(about=pd.DataFrame({"note": ["fares"]}), data=FRAME),
    "Parquet": FRAME.astype({"fare": "float32"}).to_parquet(),
    "zip": zipped({"readme.html": "x", "fares.csv": CLEAN}),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zipped xlsx": zipped({"fares.xlsx": workbook(data=FRAME)}),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables_as_people_save_them(read, form):
    assert read(TABLES[form], column="fare").values.tolist() == VALUES


@pytest.mark.parametrize(
    "text",
    [
        "215.5\n1349.25\n88",
        "215.5, 1349.25, 88",
        "215.5 1349.25 88\n",
        "215.5,1349.25,88",
        "[215.5, 1349.25, 88]",
        '{"values": [215.5, 1349.25, 88]}',
        "price\n215,5\n1349,25\n88\n",
        "215,5\n1.349,25\n88\n",
        "Fares 2024\nfare\n215.5\n1,349.25\n88\n",
        "# fares\n215.5\n1349.25\n8.8e1\n",
        "city,fare\nA,215.5\nB,1349.25\nC,88\n",
        ",fare\n0,215.5\n1,1349.25\n2,88\n",
        "value,\n215.5,\n1349.25,\n88,\n",
    ],
)
def test_files_with_one_column_of_numbers(read, text):
    assert read(text).values.tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN, {}, "--column: 'id', 'fare'"),
        (CLEAN, {"column": "fair"}, "did you mean 'fare'"),
        ("fare,fare\n1,2\n", {"column": "fare"}, "columns 1 and 2"),
        ('fare\n"1,250"\n900\n', {}, "'1,250' is ambiguous.*--decimal"),
        ("a;fare\nx;1.250\n", {}, "'1.250' is ambiguous"),
        ("fare\n1.5\n2,5\n", {}, "both '1.5' and '2,5'"),
        ("1,5\n2,5\n", {}, "--decimal"),
        ("1,2", {}, "'1,2' is ambiguous"),
        ("id fare\n1 250\n2 300\n", {}, "'1 250' is ambiguous.*--delimiter"),
        ("fare\n$5\n€6\n", {}, "mixes currencies"),
        ("fare\n5\nn/a\n", {}, "row 3, column 'fare': 'n/a' is not a number"),
        ("fare\nabc\n5\n", {}, "row 2.*'abc'"),
        ("NaN\n5\n", {}, "row 1.*'NaN'"),
        ("fare\n5\n1_000\n", {}, "row 3"),
        ("fare\n5\n12%\n", {}, "row 3"),
        ("fare\n5\n\n9000\n", {}, r"row 4, column 'fare': '9000' is outside \[1, 5000\]"),
        ("fare\n5\n5000.00000000000000001\n", {}, "row 3.*is outside"),
        ("fare\n5\n(7)\n", {}, "is outside"),
        ("fare\n1e999999999\n", {}, "past the limit"),
        (CLEAN + "4,Reno,1,250.5\n", {"column": "fare"}, "row 5 has 4 cells"),
        (CLEAN + "4,Reno\n", {"column": "fare"}, "row 5.*not a number"),
        (CLEAN + ",Total,1652.75\n", {"column": "fare"}, "looks like a total"),
        ('fare,city\n1,"A\n2,B\n3,C"\n4,D\n', {"column": "fare"}, "quote left open"),
        ("[1, true]", {}, "item 2"),
        ("// fares\n[1, 2, 3]", {}, "not valid JSON"),
        ("[" * 100_000, {}, "nested past the limit"),
        ("fare\n", {}, "no buyers"),
        (zipped({"a.csv": "1", "b.csv": "2"}), {}, "--member"),
        (workbook(a=FRAME, b=FRAME), {"column": "fare"}, "--sheet"),
        (gzip.compress(CLEAN.encode())[:-9], {"column": "fare"}, "cannot read"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "Excel"),
        (CLEAN, {"column": "fare", "where": ["city=Paris"]}, "none of its 3 rows"),
        (CLEAN, {"column": "fare", "sample": 4}, r"--sample: got 4 buyers; allowed: \[1, 3\]"),
        (CLEAN, {"column": "id", "count": "fare"}, "'215.5' is not a count"),
        ("d,fare\n01/02/2024,5\n", {"column": "fare", "order_by": "d"}, "cannot sort by"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_doubt_is_refused(read, content, options, message):
    with pytest.raises(InputError, match=f"buyers: .*{message}"):
        read(content, **options)


def test_options_settle_doubt(read):
    assert [read('fare\n"1,250"\n', decimal=mark).values[0] for mark in ".,"] == [1250, 1.25]
    assert read("1,5\n2,5\n", decimal=",").values.tolist() == [1.5, 2.5]
    assert read("цена,x\n5,6\n".encode("cp1251"), column="цена", encoding="cp1251").values.tolist() == [5]
    assert read("2023,2024\n5,6\n", column="2024", header=1).values.tolist() == [6]


def test_late_evidence_settles_the_whole_column(read):
    assert read("a;fare\n" + "x;1.250\n" * 70_000 + "x;1.250,5\n").values[0] == 1250


def test_dropping_and_clipping_are_counted(read):
    text = "fare\n5\nn/a\n\n0.5\n9000\n"
    dropped, clipped = read(text, drop=True), read(text, drop=True, clip=True)
    assert (dropped.values.tolist(), dropped.origin.dropped) == ([5], 3)
    assert (
        clipped.summary() == "buyers, column 'fare': 3 buyers in [1, 5000]; skipped 1 empty rows, dropped 1, clipped 2"
    )
    assert clipped.origin.sha256 == hashlib.sha256(text.encode()).hexdigest()


def test_making_an_instance_of_a_data_set(read):
    text = "day,route,seats,fare\n02.02.2024,A,2,30\n15.01.2024,a,1.0,50\n03.01.2024,B,1,70\n01.03.2024,A,0,90\n"

    def fares(**options):
        return read(text, column="fare", **options).values.tolist()

    assert fares(where=["route=A", "seats>=1"], count="seats") == [30, 30, 50]
    assert fares(where="route!=A|C") == [70]
    assert fares(order_by="day") == [70, 50, 30, 90]
    assert fares(order="descending") == [90, 70, 50, 30]
    assert fares(count="seats", sample=4) == [30, 30, 50, 70]
    assert (
        len({tuple(fares(sample=2, seed=seed)) for seed in (1, 1)})
        == 1
        < len({tuple(fares(sample=2, seed=seed)) for seed in range(9)})
    )


@given(
    st.lists(
        st.decimals(1, 4000, places=3) | st.decimals(1, 4000, places=20) | st.integers(1, 4000), min_size=1, max_size=5
    ),
    st.sampled_from(["b.csv", "b.json"]),
)
def test_written_buyers_read_back_exactly(tmp_path_factory, values, name):
    write_buyers(as_instance(values), path := tmp_path_factory.mktemp("buyers") / name)
    assert read_buyers(path).decimals() == values


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(TABLES)),
    st.floats(0, 1),
    st.binary(max_size=4),
    st.integers(0, 6),
    st.sampled_from([None, "fare"]),
)
def test_a_damaged_file_never_crashes(tmp_path_factory, form, where, junk, lost, column):
    content = TABLES[form].encode() if isinstance(TABLES[form], str) else TABLES[form]
    at, path = int(where * len(content)), tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content[:at] + junk + content[at + lost :])
    try:
        assert read_buyers(path, Reading(column=column), low=1, high=5000).values.min() >= 1
    except InputError as error:
        assert str(error).startswith(str(path))


@pytest.mark.parametrize(
    ("market", "ticket"),
    [
        ("ItinID,Origin,Dest,TkCarrier,Passengers,MktFare", "ItinID,RoundTrip"),
        ("ITIN_ID,ORIGIN,DEST,TICKET_CARRIER,PASSENGERS,MARKET_FARE", "ITIN_ID,ROUNDTRIP"),
    ],
)
def test_db1b(tmp_path, market, ticket):
    rows = [
        '20231,"JFK","LAX","AA",2.00,300.00',
        '20232,"JFK","LAX","AA",1.00,250.50',
        '20233,"JFK","LAX","DL",1.00,199.00',
        '20234,"LAX","JFK","AA",1.00,410.00',
    ]
    for name, header, lines in (
        ("market", market, rows),
        ("ticket", ticket, ["20231,0.00", "20232,1.00", "20233,0.00", "20234,0.00"]),
    ):
        text = "".join(f"{line},\n" for line in ['"' + header.replace(",", '","') + '"', *lines])
        (tmp_path / f"{name}.zip").write_bytes(zipped({"readme.html": "", f"{name}.csv": text}))
    route = {"origin": "JFK", "dest": "LAX", "carrier": "AA"}
    assert read_db1b(tmp_path / "market.zip", **route).values.tolist() == [300, 250.5]
    assert read_db1b(
        tmp_path / "market.zip", tmp_path / "ticket.zip", options=Reading(count="passengers"), **route
    ).values.tolist() == [300, 300]
    with pytest.raises(InputError, match="no column RoundTrip"):
        read_db1b(tmp_path / "ticket.zip", tmp_path / "market.zip")


@pytest.mark.parametrize(
    ("name", "column", "count", "total"),
    [
        ("db1b_market_2022q1.csv", "MktFare", 164, "41978.99"),
        ("db1b_ticket_2022q1.csv", "ItinFare", 100, "41979"),
        ("bts_AverageFare_Q1_2023.csv", "Average Fare ($)", 432, "207890.19"),
        ("airfares_dollar_signs.csv", "FARE", 638, "102639.32"),
        ("smard_spot_2024_01.csv", 3, 744, "56968.93"),
    ],
)
def test_public_price_files(data, name, column, count, total):
    values = read_buyers(data / name, Reading(column=column), low=-10).decimals()
    assert (len(values), sum(values)) == (count, Decimal(total))
