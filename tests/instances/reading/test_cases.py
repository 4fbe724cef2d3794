"""The files in cases/reading, and others of their kinds. CI also runs this with only the runtime dependencies."""

import io
import json
import warnings
import zipfile
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from instances import InputError, Reading, read_buyers, read_db1b, read_history
from instances.reading.formats import parquet as parquet_reader

FOLDER = Path(__file__).parents[2] / "cases" / "reading"
CASES = json.loads((FOLDER / "cases.json").read_text("utf-8"))


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_buyers(tmp_path / "f", Reading(**options)).values.tolist()

    return run


def dated(*cells):
    """The fares count the rows, so they show which rows were kept, and in what order."""
    return "when,fare\n" + "".join(f'"{cell}",{at + 0.5}\n' for at, cell in enumerate(cells, 1))


def rows(*numbers):
    return [number + 0.5 for number in numbers]


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join(case["args"][1:]))
def test_a_case(case, cli):
    words = [FOLDER / word if (FOLDER / word).is_file() else word for word in case["args"]]
    result = cli("", *words, "-o", "out.json")
    if "values" in case and result.code == 0:
        assert json.loads(Path("out.json").read_text()) == case["values"]
    else:
        _, _, message = result.err.partition(next(word.name for word in words if isinstance(word, Path)))
        assert result.code == 2 and case["or_says"] in message


@pytest.mark.parametrize(
    "cells",
    [
        ("Nov-28-25", "Dec-01-25", "Jan-02-26"),
        ("28-DEC-99", "01-JAN-00", "15-FEB-00"),
        ("April 30, 2023", "May 1, 2023 9:05 PM", "1st August 2023"),
        ("Fri, 01 Mar 2024 23:00:00 -0500", "Sat, 02 Mar 2024 05:00:00 +0000", "Sat, 02 Mar 2024 08:00:00 GMT+2"),
        ("Sun Nov 02 01:30:00 PDT 2025", "Sun Nov 02 01:10:00 PST 2025", "Mon Nov 03 00:00:00 PST 2025"),
        ("12/31/2023 11:59 PM", "1/2/2024 12:01 AM", "1/2/2024 9 am"),
        ("31.12.23", "1.1.24", "02.01.24"),
        ("12.2023", "01.2024", "02.2024"),
        ("Q4 2023", "Q1 2024", "Q2 2024"),
        ("2023-W52", "2024-W2", "2024-W10"),
        ("2024年1月9日", "2024年1月10日", "2024年10月1日"),
        ("9:30", "10:15", "1:00 PM"),
        ("February", "April", "December"),
        ("2024-01-01 08:00-09:00", "2024-01-01 09:00-10:00", "2024-01-01 10:00-11:00"),
        ("2024-01-01 00:00:00.000000001", "2024-01-01 00:00:00.000000002", "2024-01-01 24:00"),
        ("1700000000000000001", "1700000000000000002", "1700000000000000003"),
        ("day 2", "day 9", "day 10"),
    ],
    ids=lambda cells: cells[0],
)
def test_dates_sort_by_time(read, cells):
    first, second, third = cells
    assert read(dated(third, first, second), column="fare", order_by="when") == rows(2, 3, 1)


@pytest.mark.parametrize(
    ("cells", "says", "options"),
    [
        (("02/03/2024", "03/02/2024"), "--date-format dmy or", {"date_format": "dmy"}),
        (("03/02/24", "02/03/24"), "ambiguous", {"date_format": "mdy"}),
        (("Jan-24", "Dec-23"), "--date-format", {"date_format": "%b-%y"}),
        (("Nov 28", "Oct 30"), "--date-format", {"date_format": "%b %d"}),
        (("2024-01-01 10:00", "2024-01-01 10:30+01:00"), "--timezone", {"timezone": "UTC"}),
        (("2025-11-02 01:10 CST", "2025-11-02 01:30 CDT"), "--timezone", {"timezone": "America/Chicago"}),
        (("2. Mai 2024", "1. März 2024"), "not a whole date", None),
        (("Okt-24", "Mrz-24"), "not a whole date", None),
        (("Monday", "Friday"), "not a whole date", None),
        (("13/01/2024", "01/13/2024"), "one rule", None),
        (("2024-02-30", "2024-02-01"), "2024-02-30", None),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_doubtful_dates_are_refused_until_an_option_settles_them(read, cells, says, options):
    with pytest.raises(InputError, match=says):
        read(dated(*cells), column="fare", order_by="when")
    if options:
        assert read(dated(*cells), column="fare", order_by="when", **options) == rows(2, 1)


@pytest.mark.parametrize(
    ("rule", "kept"),
    [
        ("when=2024-03-02", (2, 3)),
        ("when<=2024-03-02", (1, 2, 3)),
        ("when>2024-03-02", (4,)),
        ("when>2024-03-02 09:00", (3, 4)),
        ("when!=2024-03-01|2024-04", (2, 3)),
        ("when<2 March 2024", (1,)),
        ("when=2024-03", (1, 2, 3)),
    ],
)
def test_filters_compare_dates(read, rule, kept):
    table = dated("1/3/2024 23:59", "2/3/2024 09:00", "2/3/2024 09:00:01", "13/4/2024 00:00")
    assert read(table, column="fare", where=rule) == rows(*kept)


def test_filters_and_zones(read):
    zoned = dated("2024-03-01T23:30:00Z", "2024-03-02T00:30:00+02:00")
    assert read(zoned, column="fare", where="when=2024-03-02") == rows(2)
    assert read(zoned, column="fare", where="when=2024-03-02", timezone="Europe/Berlin") == rows(1)
    with pytest.raises(InputError, match="several time zones"):
        read(zoned, column="fare", where="when<2024-03-02 00:00")
    plain = dated("2024-03-02 00:30", "2024-03-02 01:30")
    with pytest.raises(InputError, match="--timezone"):
        read(plain, column="fare", where="when<2024-03-02T00:00Z")
    assert read(plain, column="fare", where="when<2024-03-02T00:00Z", timezone="+01:00") == rows(1)
    with pytest.raises(InputError, match=r"row 2.*'2024-03' does not decide"):
        read(dated("2024-03", "2024-04"), column="fare", where="when>=2024-03-15")


def test_evidence_far_down_settles_a_filters_column(read):
    late = dated(*["01/02/2024"] * 300, "13/01/2024")
    assert read(late, column="fare", where="when<2024-02-01") == rows(301)
    assert read("n;fare\n" + "1.500;5\n" * 300 + "2,5;7\n", column="fare", where="n<100") == [7]


def test_groups_are_one_however_unicode_spells_them(tmp_path):
    (tmp_path / "h").write_text("city,fare\nZu\u0308rich,1\nZürich,2\n", "utf-8")
    assert read_history(tmp_path / "h", "city").names == ("Zürich",)


@pytest.mark.parametrize(
    ("table", "buyers"),
    [
        ("a,150\nb,210\n,360\n", [150, 210]),
        ("Total,360\na,150\nb,210\n", [150, 210]),
        ("a,150\nb,210\nSubtotal,360\nc,5\nSubtotal,5\nSum of fare,365\n", [150, 210, 5]),
        ("a,150\nb,210\n,360\nc,5\nd,6\n,11\n,371\n", [150, 210, 5, 6]),
        ("a,150\nb,210\nAverage,180\nGesamtergebnis,360\n", [150, 210]),
    ],
)
def test_totals(read, table, buyers):
    with pytest.raises(InputError, match="looks like a total"):
        read("seat,fare\n" + table, where="seat!=b")
    assert read("seat,fare\n" + table, totals="skip") == read("seat,fare\n" + table, drop=True) == buyers
    assert len(read("seat,fare\n" + table, totals="keep")) == table.count("\n")


def test_what_only_may_be_a_total_is_kept_with_a_warning(read):
    for table in ("150\n210\n320\n680\n", "film,fare\na,150\nb,210\nTotal Recall,320\nc,680\n"):
        with pytest.warns(UserWarning, match="may be a total"):
            assert read(table) == [150, 210, 320, 680]
    with warnings.catch_warnings(action="error"):
        assert read("brand,fare\nTotal,5\nShell,6\nTotal,7\nEsso,9\nTotal,8\n") == [5, 6, 7, 9, 8]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("1.125", "2", "100"), [1.125, 2, 100]),
        (("125.375", "130"), [125.375, 130]),
        (("R$ 1.299,90", "R$ 5"), [1299.9, 5]),
        (("Rs. 1,20,000", "Rs. 950"), [120000, 950]),
        (("$12.50 USD", "$7 USD"), [12.5, 7]),
        (("Rp 25.000", "Rp 1.250.000"), [25000, 1250000]),
        (("1.295", "895"), "--decimal"),
        (("£1.295", "£2.495"), "--decimal"),
        (("$5 CAD", "$6 USD"), "mixes currencies"),
    ],
)
def test_prices(read, cells, values):
    table = "seat,price\n" + "".join(f'x,"{cell}"\n' for cell in cells)
    if isinstance(values, str):
        with pytest.raises(InputError, match=values):
            read(table)
    else:
        assert read(table) == values


def test_a_year_as_a_header(read):
    assert read("hotel,2024\na,130\n", header=1) == read("hotel,2024\na,130\n", column=2024) == [130]
    assert read("2000\n2500\n1800\n") == [2000, 2500, 1800]
    with pytest.raises(InputError, match="--header 1"):
        read("2024\n130\n99\n")


def xlsx(table, change):
    book = openpyxl.Workbook()
    for row in table:
        book.active.append(row)
    change(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SHEET = [
    ["cabin", "day", "fare"],
    ["economy", date(2024, 3, 2), 150],
    [None, date(2024, 3, 1), 210.5],
    ["first", None, 900],
]


def as_xlsx():
    def change(sheet):
        sheet.merge_cells("A2:A3")
        sheet.row_dimensions[4].hidden = True
        old = sheet.parent.create_sheet("old")
        old.append([1])
        old.sheet_state = "hidden"

    return xlsx(SHEET, change)


def as_xls():
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("fares")
    sheet.write_merge(1, 2, 0, 0, "economy")
    for at, row in enumerate(SHEET):
        for column, cell in enumerate(row):
            if cell not in (None, "economy"):
                sheet.write(at, column, cell, xlwt.easyxf(num_format_str="D-MMM-YY" if column == 1 else "General"))
    sheet.row(3).hidden = True
    old = book.add_sheet("old")
    old.write(0, 0, 1)
    old.visibility = 1
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_ods():
    def cell(value, more=""):
        kinds = {str: '"string"', date: f'"date" office:date-value="{value}"'}
        kind = kinds.get(type(value), f'"float" office:value="{value}"')
        return f"<table:table-cell office:value-type={kind} {more}><text:p>{value}</text:p></table:table-cell>"

    spaces = " ".join(
        f'xmlns:{part}="urn:oasis:names:tc:opendocument:xmlns:{part}:1.0"'
        for part in ("office", "table", "text", "style")
    )
    content = f"""<office:document-content {spaces}>
    <style:style style:name="off"><style:table-properties table:display="false"/></style:style>
    <table:table table:name="old" table:style-name="off"><table:table-row>{cell(1)}</table:table-row></table:table>
    <table:table table:name="fares"><table:table-row>{"".join(map(cell, SHEET[0]))}</table:table-row>
    <table:table-row>{cell("economy", 'table:number-rows-spanned="2"')}
        {"".join(map(cell, SHEET[1][1:]))}</table:table-row>
    <table:table-row><table:covered-table-cell/>{"".join(map(cell, SHEET[2][1:]))}</table:table-row>
    <table:table-row table:visibility="filter">{cell("first")}<table:table-cell/>{cell(900)}</table:table-row>
    <table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="99999"/>
    </table:table-row></table:table></office:document-content>"""
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def zipped(files, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("make", [as_xlsx, as_xls, as_ods])
def test_a_workbook_is_read_as_a_person_sees_it(read, make):
    assert read(make(), where="cabin=economy", order_by="day") == [210.5, 150]
    with pytest.raises(InputError, match=r"row 4.*hidden row"):
        read(make())
    assert [read(make(), hidden=choice) for choice in ("skip", "keep")] == [[150, 210.5], [150, 210.5, 900]]
    assert read(make(), member="old") == [1]


def test_formulas_and_merged_values(read):
    table = [["seat", "fare"], ["a", 150], ["b", None], ["c", "=B2*2"], ["d", "=AVERAGE(B2:B4)"]]
    book = xlsx(table, lambda sheet: sheet.merge_cells("B2:B3"))
    with pytest.raises(InputError, match=r"row 4.*formula has no stored result"):
        read(book, column="fare", drop=True)
    with pytest.raises(InputError, match=r"row 3.*merged with the cell above"):
        read(book, column="fare", where="seat=a|b")
    assert read(book, column="fare", where="seat!=c", drop=True) == [150]


def test_parquet_keeps_types_and_decodes_only_what_is_needed(read, monkeypatch):
    noon = datetime(2024, 3, 2, 12, tzinfo=timezone(timedelta(hours=9)))
    columns = {
        "when": pa.array([noon, noon - timedelta(hours=13)], pa.timestamp("ns", "Asia/Tokyo")),
        "junk": pa.array([[1], [2]], pa.list_(pa.timestamp("ns"))),
        "city": pa.array(["a", "b"]).dictionary_encode(),
        "fare": [Decimal("1.50"), Decimal("2.50")],
    }
    parquet.write_table(pa.table(columns), buffer := io.BytesIO())
    assert read(buffer.getvalue(), order_by="when") == rows(2, 1)
    assert read(buffer.getvalue(), where="when=2024-03-01") == rows(2)

    decoded = []
    texts = parquet_reader.arrow_texts
    monkeypatch.setattr(parquet_reader, "arrow_texts", lambda column, _: decoded.append(column.type) or texts(column))
    assert read(buffer.getvalue(), column="fare", where="city=A") == rows(1)
    assert decoded == [columns["city"].type, pa.decimal128(3, 2)]


def test_a_damaged_lzma_zip(read):
    archive = bytearray(zipped({"a.csv": "".join(f"{at}\n" for at in range(1, 999))}, zipfile.ZIP_LZMA))
    archive[60:90] = bytes(range(30))
    with pytest.raises(InputError, match="cannot read"):
        read(bytes(archive))


def test_a_ticket_zip_with_several_files(tmp_path):
    both = tmp_path / "both.zip"
    both.write_bytes(zipped({"m.csv": "ItinID,MktFare\n1,5\n2,6\n", "t.csv": "ItinID,RoundTrip\n1,1\n2,0\n"}))
    with pytest.raises(InputError, match="--ticket-member"):
        read_db1b(both, both, options=Reading(member="m.csv"))
    assert read_db1b(both, both, options=Reading(member="m.csv"), ticket_member="t.csv").values.tolist() == [6]
