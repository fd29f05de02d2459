// The off-site copy, and the healing after a restore. Each step builds on the ones before.

import assert from 'node:assert/strict'
import { chmodSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { after, before, describe, it } from 'node:test'
import { issueLicense, post, validates } from './client'
import { Box, until } from './standin/box'

describe('a box that dies', () => {
  const folder = mkdtempSync(join(tmpdir(), 'keysat-offsite-'))
  const url = `file://${folder}/copy`
  let box: Box
  let masterKey: string
  let recoveryKey: string
  let license: string

  before(async () => {
    chmodSync(folder, 0o777)
    box = await Box.create()
    await box.init('install')
    await box.act('set-password', { password: 'a long enough password' })
    await box.start()
    masterKey = (await box.act('show-credentials')).get('Master key')?.value ?? assert.fail()
  })
  after(async () => {
    await box.dispose()
    rmSync(folder, { recursive: true })
  })

  it('has its copy set up by an action, and watched by a health check', async () => {
    assert.equal((await box.check('offsite')).result, 'disabled')
    await assert.rejects(box.act('set-offsite', { url: 'ftp://nas' }), /WebDAV/)
    await assert.rejects(box.act('set-offsite', { url: 'https://me:secret@nas/' }))

    const saved = await box.act('set-offsite', { url })
    recoveryKey = saved.get('Recovery key')?.value ?? assert.fail()
    assert.match(saved.get('Warning')?.value ?? '', /same disk/)
    license = await issueLicense(box.adminUrl, masterKey)
    await until('the copy', async () => /up to date/.test((await box.check('offsite')).message))
  })

  it('comes back on a new box', async () => {
    await box.uninstall()
    await box.init('install')
    await box.act('set-password', { password: 'a long enough password' })
    const restore = (more: object) => box.act('restore-offsite', { url, recoveryKey, ...more })
    await assert.rejects(restore({}), /Replace/)
    await assert.rejects(restore({ overwrite: true, at: '2020-01-01T00:00:00Z' }), /that old/)

    await restore({ overwrite: true })

    await box.start()
    assert.ok(await validates(box.shopUrl, license))
    assert.doesNotMatch(JSON.stringify(box.machine.launches), /AGE-SECRET-KEY|me:secret/)
  })

  it('heals after a StartOS restore, and leaves the newer copy alone', async () => {
    await box.backUp()
    await box.start()
    const { product_slug } = await post(box.shopUrl, '/v1/validate', undefined, { key: license })
    const later = await post(box.adminUrl, '/v1/admin/licenses', masterKey, { product_slug })
    await until('the copy', async () => /up to date/.test((await box.check('offsite')).message))
    await box.uninstall()

    await box.init('restore')

    await box.start()
    assert.ok(await validates(box.shopUrl, later.license_key))
    await until('the hold', async () => (await box.check('offsite')).result === 'failure')
  })
})
