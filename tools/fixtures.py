"""Writes the AnnData and Parquet files of the tests with the formats' own libraries.

Each holds the simulated cells of cells.csv. Needs anndata and pyarrow; run from the project's root.
"""
import anndata
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

FOLDER = "tests/testthat/fixtures/"
random = np.random.default_rng(1)
n = 160
image = np.r_[0:4, random.integers(0, 4, n - 4)]
cells = pd.DataFrame({
    "image": np.array(["i1", "i2", "i3", "i4"])[image],
    "subject": np.array(["m007", "m007", "m8", "m9"])[image],
    "group": np.array(["wt", "wt", "ko", "ko"])[image],
    "x": random.integers(0, 9900, n) / 100,
    "y": random.integers(0, 9900, n) / 100,
    "cell_type": random.choice(["B", "T \u03b3\u03b4", None], n),
    "age": pd.array([61, 61, None, 74], "Int64")[image],
    "died": np.array([True, True, False, True])[image],
    "sex": np.array(["F", "F", "M", None])[image],
    "CD3": random.integers(0, 1000, n) / 8,
}, index=pd.Index([f"c{i}" for i in range(n)], dtype=object))
cells.to_csv(FOLDER + "cells.csv", index_label="cell_id")

data = anndata.AnnData(random.random((n, 2)), cells.drop(columns=["x", "y"]))
data.obsm["X_umap"] = random.random((n, 2))
data.obsm["spatial"] = cells[["x", "y"]].to_numpy()
data.write_h5ad(FOLDER + "cells.h5ad")
cells.to_parquet(FOLDER + "cells.parquet", compression="zstd")

# Rarer layouts, of the first eight cells.
few = cells[:8].assign(stage=pd.Categorical(cells.group[:8], ["wt", "ko"], ordered=True))
few = few[["image", "stage", "x", "y"]].assign(z=np.arange(8.0))
data = anndata.AnnData(obs=few[["image", "stage"]])
data.obs["note"] = pd.array([None] + ["seen"] * 7, "string")
data.obs["entity"] = 2**62 + np.arange(8)
data.obsm["spatial"] = few[["z", "y", "x"]]
anndata.settings.allow_write_nullable_strings = True
data.write_h5ad(FOLDER + "layouts.h5ad", convert_strings_to_categoricals=False)

table = pa.Table.from_pandas(few.assign(entity=2**62 + np.arange(8)), preserve_index=False)
table = table.append_column("cell_id", pa.array([name.encode() for name in few.index]))
outlines = pa.array([[{"x": 1.0, "y": 2.0}]] * 8)
pq.write_table(table.append_column("outline", outlines), FOLDER + "layouts.parquet", 3)
pq.write_table(table.select(["x", "y"]).add_column(0, "outline", outlines), FOLDER + "nested.parquet")
