// Reads our heap snapshots with Chrome DevTools' own parser, as heap-snapshot-toolkit packages it.
//
//   tools/run test devtools
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { createReadStream, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { diff, parse } from 'heap-snapshot-toolkit';

const BAG = 'ftgc::test::Bag';
const LEAF = 'ftgc::test::Leaf';
const NODE = 'ftgc::test::Node';
const ODD = '"],\\\n\\xff é😀';

// The rows of the Summary view, by class name.
function summary(snapshot) {
  return new Map(Object.values(snapshot.aggregatesWithFilter({})).map(row => [row.name, row]));
}

// The names in the Retainers view of the first object of a row.
function retainers(snapshot, row) {
  const names = [];
  for (const edges = snapshot.createNode(row.idxs[0]).retainers(); edges.hasNext(); edges.next()) {
    names.push(edges.item().node().name());
  }
  return names;
}

async function check(program, mode, folder) {
  const counts = execFileSync(program, [mode], { cwd: folder, encoding: 'utf8' });
  const load = name => parse(createReadStream(join(folder, `${name}.heapsnapshot`), 'utf8'));

  assert.equal(summary(await load('empty')).size, 0);

  const before = await load('before');
  const rows = summary(before);
  assert.deepEqual([...rows.values()].map(row => `${row.count} ${row.self}`).sort(),
                   counts.trim().split('\n').sort());
  assert.equal(rows.get(LEAF).count, 5000);
  assert.equal(rows.get(NODE).count, 3);
  assert.deepEqual(retainers(before, rows.get(BAG)), ['(Roots)']);
  assert.deepEqual(retainers(before, rows.get(ODD)), ['(outside references)']);
  assert.ok(retainers(before, rows.get(LEAF)).includes(BAG));
  assert.ok(retainers(before, rows.get(NODE)).includes('(garbage)'));
  assert.equal(rows.get(LEAF).distance, rows.get(BAG).distance + 1);
  // The bag retains every leaf, the one that garbage also points at included.
  assert.equal(rows.get(BAG).maxRet, rows.get(BAG).self + rows.get(LEAF).self);

  const changes = Object.values(await diff(before, await load('after')));
  assert.deepEqual(changes.map(row => [row.name, row.addedCount, row.removedCount]).sort(),
                   [[LEAF, 7, 0], [NODE, 0, 3]]);
}

assert.equal(process.argv.length, 3, 'usage: node check.mjs PATH/TO/sample-snapshots');
const folder = mkdtempSync(join(tmpdir(), 'ftgc-devtools-'));
try {
  for (const mode of ['gil', 'gil-incremental', 'stw', 'concurrent']) {
    await check(resolve(process.argv[2]), mode, folder);
    console.log(`${mode}: DevTools reads the snapshots as intended`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
