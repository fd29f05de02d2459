// The actions that need a file. Each step builds on the ones before.

import assert from 'node:assert/strict'
import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import * as fs from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { after, afterEach, before, describe, it } from 'node:test'
import { call, issueLicense, publicKeyOf, validates } from './client'
import { runSql } from './sqlite'
import { Box } from './standin/box'

const TOKEN = 'the-secret-in-the-link'

describe('bringing a file to the box', () => {
  let box: Box
  let archive: Buffer
  let license: string
  let ownKey: string
  let originalFolder: string
  const original = generateKeyPairSync('ed25519')

  const files = createServer((request, response) => {
    const name = request.url?.replace(`/${TOKEN}/`, '') ?? ''
    if (name === 'archive') response.end(archive)
    else if (name === 'half') response.end(archive.subarray(0, archive.length / 2))
    else if (name === 'endless') response.write('a')
    else if (name === 'cut') response.write('a', () => response.destroy())
    else if (name === 'page') response.writeHead(200, { 'content-type': 'text/html' }).end()
    else if (name.startsWith('licensing')) response.end(fs.readFileSync(join(originalFolder, name)))
    else response.writeHead(404).end()
  })
  const url = (name: string) =>
    `http://127.0.0.1:${(files.address() as AddressInfo).port}/${TOKEN}/${name}`
  const atLink = (link: string, logLink?: string) => ({
    selection: 'link',
    value: { link, logLink },
  })
  const inService = (service: string, name: string) => ({
    selection: 'service',
    value: { service, name },
  })
  const restore = (source: object) => box.act('restore-archive', { source, overwrite: true })
  const credential = async (name: string) =>
    (await box.act('show-credentials')).get(name)?.value ?? assert.fail(name)

  async function installAnew() {
    await box.uninstall()
    await box.init('install')
    await box.act('set-password', { password: 'a long enough password' })
  }

  before(async () => {
    await once(files.listen(0, '127.0.0.1'), 'listening')
    box = await Box.create()
    await box.init('install')
    await box.act('set-password', { password: 'a long enough password' })
    await box.start()
    const masterKey = await credential('Master key')
    license = await issueLicense(box.adminUrl, masterKey)
    const download = await call(box.adminUrl, '/v1/admin/backup', masterKey)
    archive = Buffer.from(await download.arrayBuffer())

    originalFolder = box.services.install('original', 'main')
    const pem = original.privateKey.export({ format: 'pem', type: 'pkcs8' })
    const tables = fs.readFileSync('tests/fixtures/original.sql', 'utf8')
    runSql(
      join(originalFolder, 'licensing.db'),
      `${tables} INSERT INTO server_keys VALUES ('', '${pem}')`,
    )
  })
  afterEach(() => {
    const left = fs.readdirSync(box.volume('main')).filter((name) => name.startsWith('.incoming'))
    assert.deepEqual(left, [])
  })
  after(async () => {
    files.close()
    files.closeAllConnections()
    await box.dispose()
  })

  it('needs the service stopped', async () => {
    for (const id of ['restore-archive', 'import-original']) {
      await assert.rejects(box.act(id, { source: atLink(url('archive')) }), /only-stopped/)
    }
  })

  it('replaces no data unless asked to', async () => {
    await installAnew()
    ownKey = await credential('Public key')
    await assert.rejects(box.act('restore-archive', { source: atLink(url('archive')) }), /Replace/)
  })

  it('says what is wrong with a link, without repeating it', async () => {
    for (const [link, complaint] of [
      [TOKEN, /http or https/],
      [`file:///${TOKEN}`, /http or https/],
      [url('archive').replace('//', '//me:pw@'), /user name or a password/],
      [url('missing'), /HTTP 404/],
      [url('page'), /web page/],
      [url('cut'), /download failed/],
      [url('half'), /nothing was changed.*cut short/],
    ] as const) {
      await assert.rejects(restore(atLink(link)), ({ message }: Error) => {
        assert.match(message, complaint)
        return !message.includes(TOKEN)
      })
    }
    assert.equal(await credential('Public key'), ownKey)
  })

  it('stops a download or a command before StartOS gives up on the action', async (t) => {
    t.after(() => Object.assign(box.machine, { speed: 1, hangs: undefined }))
    Object.assign(box.machine, { speed: 50, hangs: 'restore' })
    for (const name of ['endless', 'archive']) {
      await assert.rejects(restore(atLink(url(name))), /two minutes/)
    }
  })

  it('restores an archive from a link', async () => {
    await restore(atLink(url('archive')))
    await box.start()
    assert.ok(await validates(box.shopUrl, license))
    assert.ok(!JSON.stringify(box.machine.launches).includes(TOKEN))
  })

  it('restores one from another service, once its name is clear', async () => {
    await installAnew()
    box.services.install('files', 'config')
    const folder = box.services.install('files', 'data')
    for (const [subfolder, content] of [
      ['old', 'junk'],
      ['new', archive],
    ] as const) {
      fs.mkdirSync(join(folder, subfolder))
      fs.writeFileSync(join(folder, subfolder, 'shop.tar.gz'), content, { mode: 0o600 })
    }
    fs.symlinkSync(join(folder, 'new/shop.tar.gz'), join(folder, 'link.tar.gz'))
    const from = (name: string) => restore(inService('files', name))

    await assert.rejects(from('shop.tar.gz'), /Several files.*\/data\/old\/shop\.tar\.gz/)
    await assert.rejects(from('$&.gz'), /no file named \$&\.gz\..*\/data\/new\/shop\.tar\.gz/)
    for (const name of ['link.tar.gz', '../etc/passwd']) await assert.rejects(from(name), /no file/)
    await from(' new/shop.tar.gz ')
    await box.start()
    assert.ok(await validates(box.shopUrl, license))
  })

  it('imports nothing into a shop that has products', async () => {
    await box.stop()
    const source = inService('original', 'licensing.db')
    await assert.rejects(box.act('import-original', { source, dryRun: false }), /data of its own/)
  })

  it('only reports on an import at first, with the rows in the -wal file', async () => {
    await installAnew()
    ownKey = await credential('Public key')
    const source = atLink(url('licensing.db'), url('licensing.db-wal'))
    const report = await box.act('import-original', { source })
    assert.equal(report.get('Comes along/licenses')?.value, '5')
    assert.equal(report.get('Left behind/payment_providers')?.value, '1')
    assert.equal(await credential('Public key'), ownKey)
  })

  it("takes over the original's shop and signing key", async () => {
    const source = inService('original', 'licensing.db')
    await box.act('import-original', { source, dryRun: false })
    assert.ok(publicKeyOf(await credential('Public key')).equals(original.publicKey))
    await box.start()
    assert.equal((await call(box.shopUrl, '/buy/old-app')).status, 200)
  })

  it('clears away at boot what a power cut left', async () => {
    fs.mkdirSync(box.volume('main', '.incoming-left'))
    await box.stop()
    await box.init(null)
    assert.ok(!fs.existsSync(box.volume('main', '.incoming-left')))
  })
})
