// Does what `ruff check` and `ruff format --check` do, to the files named. With --write it formats them.
import { readFileSync, writeFileSync } from "node:fs";
import { PositionEncoding, Workspace } from "@astral-sh/ruff-wasm-nodejs";
import { parse } from "smol-toml";

const settings = parse(readFileSync(new URL("../../ruff.toml", import.meta.url), "utf8"));
const ruff = new Workspace(settings, PositionEncoding.Utf32);
const write = process.argv.includes("--write");

for (const file of process.argv.slice(2).filter((argument) => argument !== "--write")) {
  const source = readFileSync(file, "utf8");
  for (const finding of ruff.check(source)) {
    console.log(`${file}:${finding.start_location.row}: ${finding.code} ${finding.message}`);
    process.exitCode = 1;
  }
  const formatted = ruff.format(source);
  if (write) {
    writeFileSync(file, formatted);
  } else if (formatted !== source) {
    console.log(`${file}: is not formatted; run ruff format`);
    process.exitCode = 1;
  }
}
