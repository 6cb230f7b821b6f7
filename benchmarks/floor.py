"""What tmotif is measured against: pyarrow only reading a file, as a process of its own."""

import sys

path = sys.argv[1]
if path.endswith(".parquet"):
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(path, pre_buffer=False)
    batches = file.iter_batches(1 << 18, columns=["time", "source", "target", "duration"])
    print(sum(map(len, batches)))
else:
    import pyarrow.csv

    ids = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(("source", "target"), pyarrow.string()))
    if sys.argv[2:] == ["whole"]:
        print(len(pyarrow.csv.read_csv(path, convert_options=ids)))
    else:
        print(sum(map(len, pyarrow.csv.open_csv(path, convert_options=ids))))
