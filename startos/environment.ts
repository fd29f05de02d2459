import type { T } from '@start9labs/start-sdk'
import { type Address, bridgeUrl, forBuyers, forOperator, fromAddresses } from './addresses'
import { admin, btcpay, shop } from './endpoints'
import { defaults, type Settings, store } from './fileModels/store'
import { type Environment, withDatabase } from './keysat'
import { sdk } from './sdk'

/** The daemon's variables. StartOS restarts the service when anything read here changes. */
export async function daemonEnvironment(effects: T.Effects): Promise<Environment> {
  const settings = (await store.read().const(effects)) ?? defaults
  return withDatabase({
    KEYSAT_BIND: `0.0.0.0:${shop.internalPort}`,
    KEYSAT_ADMIN_BIND: `0.0.0.0:${admin.internalPort}`,
    KEYSAT_PUBLIC_URL: await publicUrl(effects, settings),
    KEYSAT_WEBHOOK_BASE_URL: await bridgeUrl(effects, shop),
    KEYSAT_TRUSTED_PROXIES: await trustedProxy(effects),
    KEYSAT_SANDBOX_MODE: settings.sandbox ? 'on' : 'off',
    // Withheld outside the sandbox, so that a forgotten test store cannot sell for test coins.
    BTCPAY_SANDBOX_URL: settings.sandbox ? settings.sandboxBtcpayUrl : null,
    BTCPAY_URL: await bridgeUrl(effects, btcpay),
    BTCPAY_BROWSER_URL: await fromAddresses(effects, btcpay, (all) => forOperator(all)[0]).const(),
    BTCPAY_PUBLIC_URL:
      settings.customBtcpayUrl ??
      (await fromAddresses(effects, btcpay, (all) => forBuyers(all)[0]).const()),
  })
}

async function publicUrl(effects: T.Effects, { customShopUrl, shopAddress }: Settings) {
  const choose = (addresses: Address[]) => {
    const origins = forBuyers(addresses)
    return origins.find((origin) => origin === shopAddress) ?? origins[0]
  }
  return customShopUrl ?? fromAddresses(effects, shop, choose).const()
}

/** Plain onion traffic comes from the proxy's address too, with headers that the visitor wrote. */
async function trustedProxy(effects: T.Effects) {
  const hasPlainOnion = (all: Address[]) => all.some(({ reach, ssl }) => reach === 'onion' && !ssl)
  for (const endpoint of [shop, admin]) {
    if (await fromAddresses(effects, endpoint, hasPlainOnion).const()) return undefined
  }
  return sdk.getOsIp(effects)
}
