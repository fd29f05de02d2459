// Our makefile and the SDK's, in a copy of the sources, with a packer that only counts its runs.

import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { after, before, it } from 'node:test'

const PACKER = `#!/bin/sh
case $2 in
  list-ingredients) echo Dockerfile ;;
  inspect) echo '{"images": {}}' ;;
  pack) for output; do :; done; echo packed | tee "$output" ;;
esac`

const folder = fs.mkdtempSync(join(tmpdir(), 'keysat-packing-'))
const at = (path: string) => join(folder, path)

function packs(target: string) {
  const env = { PATH: `${at('bin')}:${process.env.PATH}` }
  const printed = execFileSync('make', [target], { cwd: folder, env, encoding: 'utf8' })
  assert.match(printed, /Build Complete/)
  return /^packed$/m.test(printed)
}

/** So that the next change is newer than all else, however coarse the file system's clock. */
function letTimePass() {
  const dates = ['-exec', 'touch', '--no-dereference', '--date=2020-01-01', '{}', '+']
  execFileSync('find', [folder, ...dates])
}

before(() => {
  const tracked = execFileSync('git', ['ls-files', '-z'], { encoding: 'utf8' }).split('\0')
  for (const path of tracked.filter(fs.existsSync)) fs.cpSync(path, at(path))
  fs.symlinkSync(resolve('node_modules'), at('node_modules'))
  fs.mkdirSync(at('bin'))
  fs.writeFileSync(at('bin/start-cli'), PACKER, { mode: 0o755 })
})
after(() => fs.rmSync(folder, { recursive: true }))

for (const target of ['x86', 'arm', 'universal']) {
  it(`make ${target} packs again after a change to what is in the image, and only then`, () => {
    assert.ok(packs(target))
    const repacksAfter = (change: () => void) => {
      letTimePass()
      change()
      return packs(target)
    }
    const edit = (path: string) => () => fs.appendFileSync(at(path), '\n')
    for (const path of [
      'src/cli/mod.rs',
      'Cargo.lock',
      'docs/reference/api.md',
      'scripts/build-rootfs',
    ]) {
      assert.ok(repacksAfter(edit(path)), path)
    }
    assert.ok(repacksAfter(edit('migrations/V999__new.sql')), 'a new file')
    assert.ok(
      repacksAfter(() => fs.rmSync(at('migrations/V999__new.sql'))),
      'a removed file',
    )
    assert.ok(!repacksAfter(edit('tests/it/main.rs')))
  })
}
