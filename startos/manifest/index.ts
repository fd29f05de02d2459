import { setupManifest } from '@start9labs/start-sdk'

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
    short: 'Sell software licenses for bitcoin, through your own BTCPay Server',
    long:
      'Keysat runs a shop for your software. Buyers pay your BTCPay Server and get a signed ' +
      'license key, which your app verifies offline, or validates online for revocation and ' +
      'seats. This is an independent implementation, compatible with the Keysat SDKs and not ' +
      'affiliated with their authors.',
  },
  volumes: ['main', 'startos'],
  images: {
    keysat: { source: { dockerBuild: {} }, arch: ['x86_64', 'aarch64'] },
  },
  dependencies: {
    btcpayserver: {
      description: 'Takes the payments. Without it you can still issue and validate licenses.',
      optional: true,
      metadata: { title: 'BTCPay Server', icon: 'assets/payments.svg' },
    },
  },
})
