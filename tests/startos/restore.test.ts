// What a StartOS restore loses. Each step builds on the ones before.

import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { after, before, describe, it } from 'node:test'
import { Box, until } from './standin/box'
import { domain, onion } from './standin/hosts'

describe('the task about lost addresses', () => {
  let box: Box
  const task = () => [...box.records.tasks.values()][0]
  const named = () => task()?.reason?.match(/https?:\/\/[\w.-]*\w/g)
  const noted = (count: number) =>
    until('the addresses to be noted', () => {
      const book = readFileSync(box.volume('startos', 'addresses.json'), 'utf8')
      return JSON.parse(book || '{}').published?.length === count
    })

  async function restore() {
    await box.backUp()
    await box.uninstall()
    await box.init('restore')
  }

  before(async () => {
    box = await Box.create()
    await box.init('install')
    await box.act('set-password', { password: 'a long enough password' })
  })
  after(() => box.dispose())

  it('names each public address of the shop, and lets it start', async () => {
    box.publish('admin', domain('office'))
    box.publish('shop', domain('shop'), onion('hidden'))
    await noted(2)
    assert.equal(task(), undefined)

    await restore()
    assert.deepEqual(named(), ['https://shop.localhost', 'http://hidden.localhost'])
    assert.equal(task().actionId, 'set-public-url')
    await box.start()
  })

  it('outlasts a second restore', async () => {
    await restore()
    assert.deepEqual(named(), ['https://shop.localhost', 'http://hidden.localhost'])
  })

  it('follows the addresses as they come back, and then ends', async () => {
    box.publish('shop', onion('hidden'))
    await until('the task to shrink', () => named()?.join() === 'https://shop.localhost')
    box.publish('shop', domain('shop'), onion('hidden'))
    await until('the task to end', () => !task())
  })

  it('is not raised for an address that the operator gave up', async () => {
    box.publish('shop', domain('shop'))
    await noted(1)
    assert.equal(task(), undefined)
    await restore()
    assert.deepEqual(named(), ['https://shop.localhost'])
  })

  it('stays away once the operator has chosen another address', async () => {
    await box.act('set-public-url')
    await box.init(null)
    assert.equal(task(), undefined)
  })
})
