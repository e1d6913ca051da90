"""Writes table files, and reads them back as the rows in SI."""

import zipfile

import openpyxl
from models import write
from pytest import approx

import femegm as fe
from femegm.values.value import as_value


def read(file, kind, **keys):
    return as_value(fe.Table(file=file, **keys), kind, "value")


def read_text(text, kind, **keys):
    return read(write("a.csv", text), kind, **keys)


def check(value, points, values, warnings=()):
    assert value.function.points == approx(points, rel=1e-9)
    assert value.function.values == approx(values, rel=1e-9)
    assert {notice.code for notice in value.notices} == set(warnings)


def workbook(name="a.xlsx", change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(name)
    return name


def rewritten(name, *replacements):
    """The workbook with its markup changed, to what other programs write."""
    with zipfile.ZipFile(name) as archive:
        parts = {part: archive.read(part).decode() for part in archive.namelist()}
    for old, new in replacements:
        assert any(old in text for text in parts.values()), old
        parts = {part: text.replace(old, new) for part, text in parts.items()}
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for part, text in parts.items():
            archive.writestr(part, text)
    return name
