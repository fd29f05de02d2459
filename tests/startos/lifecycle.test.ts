// One installation from its first day to a restore. Each step builds on the ones before.

import assert from 'node:assert/strict'
import { existsSync, readFileSync, statSync } from 'node:fs'
import { after, before, describe, it } from 'node:test'
import { accepts, call, issueLicense, publicKeyOf, signIn, validates } from './client'
import { Box, until } from './standin/box'
import { DAEMON_ID, isRoot } from './standin/machine'

const PASSWORD = ' correct "horse" $battery ünïcode '
const TEST_BTCPAY = 'http://test-btcpay.localhost:14142'

describe('an installation', () => {
  let box: Box
  let masterKey: string
  let publicKey: string
  let license: string
  const secrets = [PASSWORD.trim()]

  const credential = async (name: string) =>
    (await box.act('show-credentials')).get(name)?.value ?? assert.fail(name)
  const works = (key: string) => accepts(box.adminUrl, key)
  const overview = async () => (await signIn(box.adminUrl, PASSWORD)) ?? assert.fail('refused')
  const rotate = (step: string) => box.act('rotate-master-key', { step })

  async function startRotation() {
    const shown = (await rotate('start')).get('Master key')
    assert.ok(shown?.masked)
    secrets.push(shown.value)
    await until('the new key to work', () => works(shown.value))
    return shown.value
  }

  before(async () => {
    box = await Box.create()
  })
  after(() => box.dispose())

  it('asks for a password at install', async () => {
    await box.init('install')
    assert.deepEqual(
      [...box.records.tasks.values()].map(({ actionId, severity }) => [actionId, severity]),
      [['set-password', 'critical']],
    )
  })

  it('keeps the ids of its released actions, and explains every action', () => {
    const released = [
      'show-credentials',
      'set-password',
      'set-public-url',
      'sandbox-mode',
      'rotate-master-key',
    ]
    for (const id of released) assert.ok(box.records.actions.has(id), id)
    for (const [id, { name }] of box.records.actions) {
      assert.ok(readFileSync('instructions.md', 'utf8').includes(`**${name}**`), name)
      assert.ok(
        readFileSync('docs/operate/startos.md', 'utf8').includes(`| ${name} | \`${id}\` |`),
        id,
      )
    }
  })

  it('refuses a password that got past the form', async () => {
    for (const password of ['', 'too short']) {
      await assert.rejects(box.act('set-password', { password }), /12/)
    }
    await assert.rejects(box.act('set-password', { password: `${PASSWORD}\nmore` }), /one line/)
  })

  it('starts without BTCPay once the password is set, and lets the owner in', async () => {
    await box.act('set-password', { password: PASSWORD })
    await box.start()
    assert.doesNotMatch(await overview(), /SANDBOX/)
    assert.equal(await signIn(box.adminUrl, 'not the password'), null)
  })

  it('runs as a user who is not root', () => {
    assert.deepEqual(new Set(box.machine.launches.map(({ user }) => user)), new Set(['keysat']))
    assert.equal(
      statSync(box.volume('main', 'keysat.db')).uid,
      isRoot ? DAEMON_ID : process.getuid?.(),
    )
    assert.equal(statSync(box.volume('main')).mode & 0o777, 0o700)
  })

  it('shows credentials that work', async () => {
    assert.ok((await box.act('show-credentials')).get('Master key')?.masked)
    masterKey = await credential('Master key')
    publicKey = await credential('Public key')
    secrets.push(masterKey)
    license = await issueLicense(box.adminUrl, masterKey)
    assert.ok(await validates(box.shopUrl, license))
    const served = await (await call(box.shopUrl, '/v1/issuer/public-key')).json()
    assert.equal(
      publicKeyOf(publicKey).export({ format: 'pem', type: 'spki' }),
      served.public_key_pem,
    )
  })

  it('keeps the admin pages and API off the shop port', async () => {
    const port = (id: string) => box.records.interfaces.get(id)?.addressInfo.internalPort
    assert.equal(box.environment.KEYSAT_BIND, `0.0.0.0:${port('shop')}`)
    assert.equal(box.environment.KEYSAT_ADMIN_BIND, `0.0.0.0:${port('admin')}`)
    for (const path of ['/admin/sign-in', '/v1/admin/products']) {
      assert.equal((await call(box.adminUrl, path, masterKey)).status, 200)
      assert.equal((await call(box.shopUrl, path, masterKey)).status, 404)
    }
  })

  it('changes the password beside the running daemon', async () => {
    await box.act('set-password', { password: 'another password', clearTotp: true })
    assert.equal(await signIn(box.adminUrl, PASSWORD), null)
    assert.ok(await signIn(box.adminUrl, 'another password'))
    await box.act('set-password', { password: PASSWORD })
  })

  it('refuses a test BTCPay address that would stop the boot or expose a password', async () => {
    const switchOn = (btcpayUrl: string) => box.act('sandbox-mode', { sandbox: true, btcpayUrl })
    await assert.rejects(switchOn('ftp://pay.localhost'), /BTCPAY_SANDBOX_URL/)
    secrets.push('hunter2')
    await assert.rejects(switchOn('http://me:hunter2@pay.localhost'), /user name or a password/)
    await box.assertNoRestart()
  })

  it('restarts into sandbox mode, and shows the banner', async () => {
    assert.ok(box.records.actions.get('sandbox-mode')?.warning)
    await box.act('sandbox-mode', { sandbox: true, btcpayUrl: ` ${TEST_BTCPAY}/ ` })
    await box.restartOnRequest()
    assert.match(await overview(), /SANDBOX/)
    assert.match(await (await call(box.shopUrl, '/')).text(), /SANDBOX/)
    assert.equal(box.environment.BTCPAY_SANDBOX_URL, TEST_BTCPAY)
  })

  it('undoes a rotation', async () => {
    await assert.rejects(rotate('finish'), /rotation/)
    const abandoned = await startRotation()
    await rotate('undo')
    await until('the new key to be dropped', async () => !(await works(abandoned)))
    assert.ok(await works(masterKey))
  })

  it('rotates the master key without a restart', async () => {
    const old = masterKey
    masterKey = await startRotation()
    assert.ok(await works(old))
    assert.equal(await credential('Master key'), masterKey)
    await assert.rejects(rotate('start'), /rotation/)

    await rotate('finish')
    await until('the old key to be retired', async () => !(await works(old)))
    assert.ok(await works(masterKey))
    await box.assertNoRestart()
  })

  it('comes back from a backup with its keys, password and settings', async () => {
    await box.backUp()
    await box.uninstall()
    assert.ok(!existsSync(box.volume('main')))

    await box.init('restore')
    assert.equal(box.records.tasks.size, 0)
    await box.start()
    assert.ok(await validates(box.shopUrl, license))
    assert.ok(await works(masterKey))
    assert.equal(await credential('Public key'), publicKey)
    assert.match(await overview(), /SANDBOX/)
  })

  it('withholds the test BTCPay outside sandbox mode, but remembers it', async () => {
    await box.act('sandbox-mode', { sandbox: false })
    await box.restartOnRequest()
    assert.doesNotMatch(await overview(), /SANDBOX/)
    assert.equal(box.environment.BTCPAY_SANDBOX_URL, undefined)
    assert.deepEqual((await box.form('sandbox-mode')).value, {
      sandbox: false,
      btcpayUrl: TEST_BTCPAY,
    })
  })

  it('asks for nothing after a reboot', async () => {
    await box.stop()
    await box.init(null)
    await box.start()
    assert.ok(await validates(box.shopUrl, license))
  })

  it('never put a secret in a command line, a variable or the store', () => {
    const exposed =
      JSON.stringify(box.machine.launches) + readFileSync(box.volume('startos', 'store.json'))
    assert.match(exposed, /set-password/)
    for (const secret of secrets) {
      assert.ok(!exposed.includes(JSON.stringify(secret).slice(1, -1)))
    }
  })
})
