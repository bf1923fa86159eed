// Writes arrowio/testdata/duckdb. Run it in that directory, emptied, with the package @duckdb/node-api.
import { mkdirSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";

const db = await (await DuckDBInstance.create()).connect();
const copy = (query, path, options = "") => db.run(`COPY (${query}) TO '${path}' (FORMAT parquet${options})`);

await copy(`FROM (VALUES (1, 2020, 'a/b c'), (2, 2020, 'a/b c'), (3, 2021, '01'), (4, NULL, '01')) t(x, year, area)`,
  "partitioned", ", PARTITION_BY (year, area)");

for (const [dir, ...queries] of [
  ["types", ...[0, 2].map((from) => `SELECT i::DOUBLE x, md5(i::TEXT)::UUID id, json_object('a', i) doc,
     TIME '10:00:00' clock, [i, i + 1] list FROM range(${from}, ${from + 2}) t(i)`)],
  ["wider", "SELECT 1::INT n, 2::INT x, 1.5::DECIMAL(4, 1) d",
    "SELECT 2.5::DOUBLE x, 5000000000 n, 12345.5::DECIMAL(12, 1) d"],
  ["clash", "SELECT 1 x", "SELECT 'one' x"],
  ["inexact", "SELECT 9007199254740993 x", "SELECT 0.5::DOUBLE x"],
]) {
  mkdirSync(dir);
  for (const [i, query] of queries.entries()) await copy(query, `${dir}/${i}.parquet`);
}

await copy(`SELECT x::DECIMAL(38, 18) x FROM (VALUES ('1234.123456789012345678'), (NULL), ('-0.1'), (NULL)) t(x)`,
  "decimal.parquet");
await copy("SELECT repeat('a', 100000) note FROM range(30000)", "expands.parquet",
  ", COMPRESSION zstd, STRING_DICTIONARY_PAGE_SIZE_LIMIT 1000000");
await copy(`SELECT CASE WHEN i % 7 = 3 THEN NULL WHEN i % 2 = 0 THEN 2147483647 - i ELSE i - 2147483648 END::INT narrow,
   CASE WHEN i % 2 = 0 THEN 9223372036854775807 - i ELSE i - 9223372036854775807 END::BIGINT wide,
   (i * 2654435761 % 4294967296)::UINTEGER unsigned FROM range(300) t(i)`,
  "deltas.parquet", ", PARQUET_VERSION v2, COMPRESSION zstd");
