"""Write a table in a random form, read it back, and get the same numbers."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from camuv.data import read_table

NAMES = ["Größe", "dose (mg)", "a,b", "température", "x1", "p; q", "NA", 'say "hi"', "y", "rate %"]
MISSING = ["NA", "*", "?", "#N/A", "#DIV/0!", "", "NaN", "n/a", "null"]


def random_table(rng):
    rows, width = rng.integers(8, 60), rng.integers(2, 7)
    values = rng.normal(size=(rows, width)) * 10.0 ** rng.integers(0, 7, width)
    values = np.column_stack([np.round(column, rng.choice([0, 1, 2, 4])) for column in values.T])
    values[:, -1] = np.round(rng.normal(size=rows), 2)
    values[rng.integers(1, rows, 2), rng.integers(width, size=2)] = np.nan
    frame = pd.DataFrame(values, columns=list(rng.choice(NAMES, width, replace=False)))
    return frame.dropna(how="all")


def write_text(frame, rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    delimiter = pick(",", ";", "\t", "|", " ")
    decimal = "." if delimiter == "," else pick(".", ",")
    thousands = pick("", "", "'", "\u00a0", "," if decimal == "." else ".")
    pad = " " * pick(0, 0, 2)
    header = rng.random() < 0.85
    row_names = pick(None, None, "r", "pandas") if header else None

    def quote(cell):
        needed = delimiter in cell or '"' in cell or (delimiter == " " and not cell)
        return '"' + cell.replace('"', '""') + '"' if needed else cell

    def spell(value):
        if np.isnan(value):
            return pick(*MISSING)
        text = f"{value:,}".removesuffix(".0")
        return text.translate({ord(","): thousands, ord("."): decimal})

    rows = [[spell(value) for value in row] for row in frame.to_numpy().tolist()]
    names = list(frame.columns)
    if row_names:
        rows = [[str(number), *row] for number, row in enumerate(rows, 1)]
        names = ["", *names] if row_names == "pandas" else names
    rows = [names, *rows] if header else rows
    tail = delimiter * pick(0, 0, 1, 3)
    lines = [delimiter.join(pad + quote(cell) + pad for cell in row) + tail for row in rows]
    if rng.random() < 0.3:
        lines.insert(rng.integers(1, len(lines)), pick("", delimiter * 3))
    if header or delimiter != " ":  # Otherwise the words of a title would be a fair header.
        lines = (
            pick([], [], ["Results of trial 7", ""], ["# made by us, twice", "# n = 12"]) + lines
        )
    if delimiter != " " and rng.random() < 0.15:
        lines.insert(0, f"sep={delimiter}")
    end = pick("\n", "\r\n", "\r")
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    content = (end.join(lines) + pick("", end, end * 3)).encode(encoding)
    return pick(bytes, bytes, gzip.compress, bz2.compress, zipped)(content), header


def zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize("batch", range(4))
def test_text_in_any_form(batch, tmp_path):
    for seed in range(40 * batch, 40 * batch + 40):
        rng = np.random.default_rng(seed)
        frame = random_table(rng)
        content, header = write_text(frame, rng)
        (tmp_path / "table").write_bytes(content)
        found = read_table(tmp_path / "table")
        np.testing.assert_array_equal(found.to_numpy(), frame.to_numpy(), f"seed {seed}")
        unnamed = [f"x{i}" for i in range(frame.shape[1])]
        assert list(found.columns) == (list(frame.columns) if header else unnamed), seed


WRITERS = {
    "t.csv": lambda frame, path: frame.to_csv(path),
    "t.csv.xz": lambda frame, path: path.write_bytes(lzma.compress(frame.to_csv().encode())),
    "aligned.txt": lambda frame, path: path.write_text(frame.to_string(float_format="%.17g")),
    "t.md": lambda frame, path: frame.to_csv(path, sep="|", index=False),
    "savetxt": lambda frame, path: np.savetxt(path, frame, header=" ".join(frame.columns)),
    "t.xlsx": lambda frame, path: frame.to_excel(path, startrow=2, startcol=1),
    "t.parquet": lambda frame, path: frame.to_parquet(path),
    "t.npy": lambda frame, path: np.save(path, frame.to_numpy()),
    "records.npy": lambda frame, path: np.save(path, frame.to_records(index=False)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_libraries_write(name, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(30, 4)) * [1, 1e-12, 1e9, 1]
    values[:, 3] = values[:, 3].round(3)
    values[5, 1] = np.nan
    frame = pd.DataFrame(values, columns=["x0", "x1", "x2", "x3"])
    WRITERS[name](frame, tmp_path / name)
    found = read_table(tmp_path / name)
    assert list(found.columns) == list(frame.columns)
    # A workbook keeps 16 digits.
    np.testing.assert_allclose(found, values, rtol=1e-15 if name == "t.xlsx" else 0)
