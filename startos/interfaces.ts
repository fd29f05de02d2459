import type { T } from '@start9labs/start-sdk'
import { admin, type Endpoint, shop } from './endpoints'
import { i18n } from './i18n'
import { sdk } from './sdk'

type Listing = { name: string; description: string; path: string; preferredExternalPort: number }

async function offer(effects: T.Effects, { hostId, internalPort }: Endpoint, listing: Listing) {
  const { preferredExternalPort, ...shown } = listing
  const origin = await sdk.MultiHost.of(effects, hostId).bindPort(internalPort, {
    protocol: 'http',
    preferredExternalPort,
  })
  return origin.export([
    sdk.createInterface(effects, {
      ...shown,
      id: hostId,
      type: 'ui',
      masked: false,
      schemeOverride: null,
      username: null,
      query: {},
    }),
  ])
}

// StartOS publishes a port as a whole, so the admin pages need a host and a port of their own.
export const setInterfaces = sdk.setupInterfaces(async ({ effects }) => [
  await offer(effects, admin, {
    name: i18n('admin'),
    description: i18n('adminHelp'),
    path: '/admin/',
    preferredExternalPort: 28418,
  }),
  await offer(effects, shop, {
    name: i18n('shop'),
    description: i18n('shopHelp'),
    path: '',
    // Uncommon, so that the address which the operator allows in BTCPay survives a restore.
    preferredExternalPort: 28417,
  }),
])
