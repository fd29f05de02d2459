// The actions that take the place of commands. Each step builds on the ones before.

import assert from 'node:assert/strict'
import { existsSync, readFileSync } from 'node:fs'
import { after, before, describe, it } from 'node:test'
import { call, issueLicense, post, signIn, validates } from './client'
import { runSql } from './sqlite'
import { Box } from './standin/box'

const PASSWORD = 'a long enough password'

describe('upkeep without a shell', () => {
  let box: Box
  let masterKey: string
  let license: string
  const sql = (statements: string) => runSql(box.volume('main', 'keysat.db'), statements)

  before(async () => {
    box = await Box.create()
    await box.init('install')
    await box.act('set-password', { password: PASSWORD })
    await box.act('set-public-url', { customShopUrl: box.shopUrl })
    await box.start()
    masterKey = (await box.act('show-credentials')).get('Master key')?.value ?? assert.fail()
    license = await issueLicense(box.adminUrl, masterKey)
  })
  after(() => box.dispose())

  it("runs the doctor with the daemon's addresses", async () => {
    const report = await box.act('doctor')
    assert.match(report.title, /^Failures: 0\. Warnings: [1-9]/)
    assert.equal(report.get('audit chain')?.value, 'Fine')
    assert.ok(report.get('public URL')?.description?.startsWith(`${box.shopUrl} leads here`))
    assert.equal(report.get('payments')?.value, 'Warning')
    assert.match(report.get('payments')?.description ?? '', /Connect BTCPay/)
  })

  it('verifies a receipt, and refuses a changed one', async () => {
    const free = { slug: 'free', name: 'Free', price_sats: 0 }
    await post(box.adminUrl, '/v1/admin/products', masterKey, free)
    const order = await post(box.shopUrl, '/v1/purchase', undefined, { product: 'free' })
    const paid = await (await call(box.shopUrl, `/v1/purchase/${order.invoice_id}`)).json()
    const verify = () => box.act('verify-receipt', { receipt: JSON.stringify(paid.receipt) })

    assert.ok((await verify()).message.includes(paid.license_id))
    paid.receipt.body.amount_sats = 1
    await assert.rejects(verify(), /has been changed/)
  })

  it('rotates the secret key beside the running daemon', async () => {
    const file = box.volume('main', 'secret.key')
    const old = readFileSync(file, 'utf8')
    await box.act('rotate-secret-key', { step: 'start' })
    assert.notEqual(readFileSync(file, 'utf8'), old)
    assert.ok(existsSync(`${file}.previous`))
    await box.act('rotate-secret-key', { step: 'finish' })
    assert.ok(!existsSync(`${file}.previous`))

    await box.stop()
    await box.start()
    assert.ok(await validates(box.shopUrl, license))
  })

  it('lets an admin in who has lost their authenticator', async () => {
    // No code fits this secret.
    sql("UPDATE admins SET sealed_totp = x'00'")
    await assert.rejects(box.act('clear-totp', { name: 'nobody' }), /nobody/)
    await box.act('clear-totp', { name: 'admin' })
    assert.ok(await signIn(box.adminUrl, PASSWORD))
  })

  it('shows the newest hash of the audit log, until the log is edited', async () => {
    const newest = (await box.act('verify-audit-log')).get('Newest entry')
    assert.match(newest?.value ?? '', /^[1-9]\d* [0-9a-f]{64}$/)

    sql(`DROP TRIGGER audit_is_never_edited;
      UPDATE audit_log SET occurred_at = occurred_at - 1 WHERE id = 2`)
    await assert.rejects(box.act('verify-audit-log'), /\b2\b/)
  })

  it('reports what fails first, also while the service is stopped', async () => {
    await box.stop()
    const report = await box.act('doctor')
    assert.match(report.title, /^Failures: 1\./)
    const [[name, { value }]] = report
    assert.deepEqual([name, value], ['audit chain', 'Failure'])
  })
})
