import assert from 'node:assert/strict'
import { readFileSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import { it } from 'node:test'
import type { T } from '@start9labs/start-sdk'

// Loaded in plain Node, as the packer does it.
const manifest: T.Manifest & T.SDKManifest = require(resolve('javascript/index.js')).manifest
const read = (path: string) => readFileSync(path, 'utf8')

it('has the version of the binary', () => {
  assert.equal(manifest.version.split(':')[0], /^version = "(.*)"/m.exec(read('Cargo.toml'))?.[1])
})

it("has its id where the SDK's makefile looks", () => {
  const lines = read('startos/manifest/index.ts').match(/.*id:.*/g)
  assert.deepEqual(
    lines?.map((line) => line.split("'")[1]),
    [manifest.id],
  )
})

it("keeps to the packer's limits, and names files that exist", () => {
  const { short, long } = manifest.description
  for (const text of Object.values(short)) assert.ok(Buffer.byteLength(text) <= 160, text)
  for (const text of Object.values(long)) assert.ok(text.length <= 500, text)
  const { btcpayserver } = manifest.dependencies as T.SDKManifest['dependencies']
  assert.ok('metadata' in btcpayserver)
  for (const icon of ['icon.svg', btcpayserver.metadata.icon]) {
    assert.ok(statSync(icon).size <= 40 * 1024, icon)
  }
})
