// How the daemon's variables follow the box's addresses. Each step builds on the ones before.

import assert from 'node:assert/strict'
import { after, before, describe, it } from 'node:test'
import { Box, until } from './standin/box'
import { bridge, domain, lan, onion } from './standin/hosts'

describe('the addresses', () => {
  let box: Box
  // No store is connected, so nothing calls it.
  const btcpayAtHome = [bridge(50230), ...lan(50231)]

  before(async () => {
    box = await Box.create()
    await box.init('install')
    await box.act('set-password', { password: 'a long enough password' })
    await box.start()
  })
  after(() => box.dispose())

  it('are local on a new box without BTCPay', () => {
    assert.deepEqual(box.environment, {
      KEYSAT_DB_PATH: '/data/keysat.db',
      KEYSAT_BIND: '0.0.0.0:8080',
      KEYSAT_ADMIN_BIND: '0.0.0.0:8081',
      KEYSAT_PUBLIC_URL: 'https://box.localhost:50080',
      KEYSAT_WEBHOOK_BASE_URL: box.shopUrl,
      KEYSAT_TRUSTED_PROXIES: '127.0.0.1',
      KEYSAT_SANDBOX_MODE: 'off',
    })
    assert.deepEqual(box.records.dependencies, [])
  })

  it('take in BTCPay when it is installed', async () => {
    box.network.set('btcpayserver', [...btcpayAtHome, onion('pay-onion')])
    await box.restartOnRequest()
    assert.equal(box.environment.BTCPAY_URL, 'http://127.0.0.1:50230')
    assert.equal(box.environment.BTCPAY_BROWSER_URL, 'https://box.localhost:50231')
    assert.equal(box.environment.BTCPAY_PUBLIC_URL, 'http://pay-onion.localhost')
    await until('the dependency', () => box.records.dependencies.length > 0)
    assert.deepEqual(box.records.dependencies, [
      { id: 'btcpayserver', kind: 'running', versionRange: '>=2.4.2:0', healthChecks: ['btcpay'] },
    ])
  })

  it('prefer a public domain', async () => {
    box.network.set('btcpayserver', [...btcpayAtHome, onion('pay-onion'), domain('pay')])
    box.publish('shop', onion('shop-onion', { ssl: true }), domain('shop'))
    await box.restartOnRequest()
    assert.equal(box.environment.BTCPAY_PUBLIC_URL, 'https://pay.localhost')
    assert.equal(box.environment.KEYSAT_PUBLIC_URL, 'https://shop.localhost')
    assert.equal(box.environment.KEYSAT_TRUSTED_PROXIES, '127.0.0.1')
  })

  it('cause no restart by a change that the daemon would not see', async () => {
    box.publish('shop', domain('store'), domain('shop'))
    await box.assertNoRestart()
  })

  it('follow the choice of the operator while it exists', async () => {
    await assert.rejects(box.act('set-public-url', { address: box.shopUrl }))
    await box.act('set-public-url', { address: 'https://store.localhost' })
    await box.restartOnRequest()
    assert.equal(box.environment.KEYSAT_PUBLIC_URL, 'https://store.localhost')

    box.publish('shop', domain('shop'))
    await box.restartOnRequest()
    assert.equal(box.environment.KEYSAT_PUBLIC_URL, 'https://shop.localhost')
    assert.equal((await box.form('set-public-url')).value?.address, 'automatic')
  })

  it('can be ones that StartOS does not list', async () => {
    await assert.rejects(
      box.act('set-public-url', { customShopUrl: 'https://tunnel.localhost/?a=b' }),
      /query/,
    )
    await box.act('set-public-url', {
      customShopUrl: 'https://tunnel.localhost/',
      customBtcpayUrl: 'https://pay-tunnel.localhost',
    })
    await box.restartOnRequest()
    assert.equal(box.environment.KEYSAT_PUBLIC_URL, 'https://tunnel.localhost')
    assert.equal(box.environment.BTCPAY_PUBLIC_URL, 'https://pay-tunnel.localhost')
    assert.equal(box.environment.KEYSAT_WEBHOOK_BASE_URL, box.shopUrl)
  })

  for (const hostId of ['shop', 'admin'] as const) {
    it(`include no trusted proxy while the ${hostId} has a plain onion address`, async () => {
      box.publish(hostId, onion('plain'))
      await box.restartOnRequest()
      assert.equal(box.environment.KEYSAT_TRUSTED_PROXIES, undefined)
      box.publish(hostId)
      await box.restartOnRequest()
      assert.equal(box.environment.KEYSAT_TRUSTED_PROXIES, '127.0.0.1')
    })
  }

  it('let BTCPay go when it is uninstalled', async () => {
    box.network.set('btcpayserver', null)
    await box.restartOnRequest()
    assert.equal(box.environment.BTCPAY_URL, undefined)
    await until('the dependency to go', () => box.records.dependencies.length === 0)
  })
})
