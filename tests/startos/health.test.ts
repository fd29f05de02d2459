import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { after, before, describe, it } from 'node:test'
import { Box } from './standin/box'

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
})
