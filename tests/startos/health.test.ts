import assert from 'node:assert/strict'
import { once } from 'node:events'
import { renameSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { after, before, describe, it } from 'node:test'
import { Box, until } from './standin/box'

describe('the health checks', () => {
  let box: Box

  before(async () => {
    box = await Box.create()
    await box.init('install')
    await box.act('set-password', { password: 'a long enough password' })
    await box.start()
  })
  after(() => box.dispose())

  it('say where buyers are sent', async () => {
    assert.deepEqual(await box.check('server'), {
      result: 'success',
      message: 'Running. Buyers are sent to https://box.localhost:50080',
    })
  })

  it('fail on an error status, and on silence', async (t) => {
    const broken = createServer((_, response) =>
      response.writeHead(500, { connection: 'close' }).end(),
    )
    await once(broken.listen(0, '127.0.0.1'), 'listening')
    const { ports } = box.machine
    const real = ports.get(8080) ?? assert.fail()
    t.after(() => ports.set(8080, real))
    ports.set(8080, (broken.address() as AddressInfo).port)

    const erring = await box.check('server')
    await once(broken.close(), 'close')
    assert.deepEqual(erring, {
      result: 'failure',
      message: 'Keysat answers with 500. See the logs.',
    })
    assert.deepEqual(await box.check('server'), {
      result: 'failure',
      message: 'Keysat does not answer. See the logs.',
    })
  })

  it('show payments as disabled while no store is connected', async () => {
    await until('the first poll', () => box.records.health.get('payments')?.result === 'disabled')
    assert.match(box.records.health.get('payments')?.message ?? '', /Connect BTCPay/)
    const doctor = box.machine.launches.find(({ command }) => command[1] === 'doctor')
    assert.deepEqual(doctor?.env, { ...box.environment, BTCPAY_TIMEOUT_SECONDS: '10' })
  })

  it("fail payments in the doctor's words", async (t) => {
    const key = box.volume('main', 'secret.key')
    renameSync(key, `${key}.away`)
    t.after(() => renameSync(`${key}.away`, key))
    const { result, message } = await box.check('payments')
    assert.equal(result, 'failure')
    assert.match(message, /secret\.key/)
  })

  it('fail payments with the cause that the doctor names, and keep its warnings', async () => {
    const checks = [
      { name: 'connection', status: 'ok', finding: 'it answers', remedy: null },
      { name: 'node', status: 'warning', finding: 'it is syncing', remedy: 'Wait' },
      { name: 'wallet', status: 'failure', finding: 'there is none', remedy: 'Set one up' },
    ]
    box.machine.doctorReport = { checks }
    assert.deepEqual(await box.check('payments'), {
      result: 'failure',
      message: 'wallet: there is none. Set one up. node: it is syncing. Wait.',
    })
  })

  it('pass payments for a connected store, and show its warnings', async () => {
    const fine = { name: 'connection', status: 'ok', finding: 'it answers', remedy: null }
    const silent = { name: 'webhook', status: 'warning', finding: 'silent', remedy: 'Allow it' }
    box.machine.doctorReport = { checks: [fine] }
    assert.deepEqual(await box.check('payments'), {
      result: 'success',
      message: 'Ready to take payments.',
    })
    box.machine.doctorReport = { checks: [fine, silent] }
    assert.deepEqual(await box.check('payments'), {
      result: 'success',
      message: 'webhook: silent. Allow it.',
    })
  })
})
