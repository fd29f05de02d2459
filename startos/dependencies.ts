import { bridgeUrl } from './addresses'
import { btcpay } from './endpoints'
import { sdk } from './sdk'

// Declared only while BTCPay is installed, or a shop without it would show a warning for ever.
export const setDependencies = sdk.setupDependencies(async ({ effects }) =>
  (await bridgeUrl(effects, btcpay))
    ? { btcpayserver: { kind: 'running', versionRange: '>=2.4.2:0', healthChecks: ['btcpay'] } }
    : {},
)
