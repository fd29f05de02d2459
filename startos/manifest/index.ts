import { setupManifest } from '@start9labs/start-sdk'
import { localized } from '../i18n'

// StartOS requires an address, and the project has no public one. Set it before publishing.
const repository = 'https://example.org/keysat-appliance'

export const manifest = setupManifest({
  // The SDK's makefile finds this line by text search, so it keeps its single quotes.
  id: 'keysat-appliance',
  title: 'Keysat',
  license: 'MIT',
  packageRepo: repository,
  upstreamRepo: repository,
  marketingUrl: repository,
  donationUrl: null,
  description: {
    short: localized('shortDescription'),
    long: localized('longDescription'),
  },
  volumes: ['main', 'startos'],
  images: {
    keysat: { source: { dockerBuild: {} }, arch: ['x86_64', 'aarch64'] },
  },
  dependencies: {
    btcpayserver: {
      description: localized('btcpayPurpose'),
      optional: true,
      metadata: { title: 'BTCPay Server', icon: 'assets/payments.svg' },
    },
  },
})
