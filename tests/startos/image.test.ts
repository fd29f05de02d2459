import assert from 'node:assert/strict'
import { rmdirSync } from 'node:fs'
import { join } from 'node:path'
import { it } from 'node:test'
import { Box } from './standin/box'

it('runs a command in the image as it is built, but not without /proc', async (t) => {
  const box = await Box.create()
  t.after(() => box.dispose())
  await box.init('install')
  await box.act('show-credentials')

  rmdirSync(join(box.machine.image, 'proc'))
  await assert.rejects(box.act('show-credentials'), /Failed to start subcontainer/)
})
